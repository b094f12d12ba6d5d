import { Lexer, walkTokens } from 'marked';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT } from '../support/scratch';

export function pagesIn(root = ROOT) {
  const inFolder = (folder) => readdirSync(join(root, folder)).map((name) => `${folder}/${name}`);
  const ofExamples = inFolder('examples').map((example) => `${example}/README.md`);
  return ['README.md', ...inFolder('docs'), ...ofExamples].filter(
    (page) => page.endsWith('.md') && existsSync(join(root, page)),
  );
}

export function tokensOf(page, type, root = ROOT) {
  const tokens = [];
  walkTokens(Lexer.lex(readFileSync(join(root, page), 'utf8')), (token) => void tokens.push(token));
  return tokens.filter((token) => token.type === type);
}

/** A page's blocks of code. `file` is the name that a comment in the first line gives. */
export function samplesOf(page) {
  return tokensOf(page, 'code').map(({ lang, text }) => ({
    page,
    lang,
    text,
    file: /^(?:#|\/\/) ([\w/.-]+\.\w+)\n/.exec(text)?.[1],
  }));
}

/** As GitHub makes them. */
function anchorsOf(page, root) {
  return tokensOf(page, 'heading', root).map(({ text }) =>
    text
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

/** The links and pictures of all pages that lead to no other site, with `target` as seen from the root. */
export function linksIn(root = ROOT) {
  return pagesIn(root).flatMap((page) => {
    const tokens = ['link', 'image', 'html'].flatMap((type) => tokensOf(page, type, root));
    return tokens
      .flatMap(({ href, raw }) => href ?? [...raw.matchAll(/(?:src|href)="(.*?)"/g)].map(([, url]) => url))
      .filter((href) => !/^https?:/.test(href))
      .map((href) => {
        const [path, anchor] = href.split('#');
        return { page, target: path ? join(dirname(page), path) : page, anchor };
      });
  });
}

export function brokenLinksIn(root = ROOT) {
  return linksIn(root).filter(
    ({ target, anchor }) =>
      !existsSync(join(root, target)) || (anchor && !anchorsOf(target, root).includes(anchor)),
  );
}
