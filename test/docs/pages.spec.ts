import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/scratch';
import { brokenLinksIn, linksIn, pagesIn, tokensOf } from './manual';

const read = (...path) => readFileSync(join(ROOT, ...path), 'utf8');

it('links only to files and headings that are there, and that the package ships', () => {
  const shipped = ['README.md', ...JSON.parse(read('package.json')).files];
  const links = linksIn();
  expect(links.length).toBeGreaterThan(200);
  expect(brokenLinksIn()).toEqual([]);
  expect(links.filter(({ target }) => !shipped.includes(target.split('/')[0]))).toEqual([]);
});

it("lists every page in the README's tables", () => {
  const listed = tokensOf('README.md', 'table').flatMap(({ rows }) =>
    rows.map(([page]) => page.tokens[0].href),
  );
  const pages = pagesIn().filter((page) => page.startsWith('docs/'));
  expect(listed.sort()).toEqual(pages.sort());
});

it('troubleshoots only messages and codes that the source has', () => {
  const source = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => read('src', file))
    .join('\n')
    .replace(/\$\{.*?\}/g, '…');
  const quoted = tokensOf('docs/troubleshooting.md', 'table')
    .filter(({ header }) => header[0].text !== 'Symptom')
    .flatMap(({ rows }) => rows.map(([first]) => first.tokens[0].text));
  expect(quoted.length).toBeGreaterThan(20);
  expect(quoted.filter((words) => !source.includes(words))).toEqual([]);
});
