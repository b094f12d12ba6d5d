import { Module } from '@nestjs/common';
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import ts from 'typescript';
import { parse } from 'yaml';
import { BatonModule, defineTool } from '../../src';
import { Catalogue } from '../../src/agents/catalogue';
import { readCases } from '../../src/evals/cases';
import { create } from '../../src/server';
import { call, modelServer, to } from '../support/models';
import { defer, folder, ROOT } from '../support/scratch';
import { pagesIn, samplesOf } from './manual';

const SAMPLES = pagesIn().flatMap(samplesOf);
const inLanguage = (...languages) => SAMPLES.filter(({ lang }) => languages.includes(lang));
const sampleOf = (page) => inLanguage('ts').find((sample) => sample.page === page).text;

/** A reader's project, which has the example's config, and the last build as `baton-agents`. */
function project(files) {
  const path = folder(files);
  symlinkSync(join(ROOT, 'config'), join(path, 'config'));
  symlinkSync(join(ROOT, 'node_modules'), join(path, 'node_modules'));
  mkdirSync(join(path, 'src/node_modules'), { recursive: true });
  symlinkSync(ROOT, join(path, 'src/node_modules/baton-agents'));
  return path;
}

function node(cwd, args, env = {}) {
  return promisify(execFile)(process.execPath, args, { cwd, env }).catch(({ message, stdout }) =>
    Promise.reject(new Error(message + stdout)),
  );
}

it('has no sample under a name of its language that the checks below would miss', () => {
  const others = ['sh', 'text', 'html', 'jinja', 'mermaid', 'sql', 'csv', 'jsonc', 'python'];
  expect(SAMPLES.filter(({ lang }) => !['ts', 'js', 'yaml', ...others].includes(lang))).toEqual([]);
});

it("compiles every TypeScript and JavaScript sample by itself, against the package's types", async () => {
  const files = inLanguage('ts', 'js').map(({ page, file, lang, text }, index) => [
    `src/${basename(page, '.md')}/${file ?? `${index}.${lang}`}`,
    text,
  ]);
  const compilerOptions = {
    ...{
      module: 'preserve',
      moduleDetection: 'force',
      target: 'es2023',
      lib: ['es2023'],
      types: ['node', 'jest'],
    },
    ...{ strict: true, checkJs: true, noUnusedLocals: true, noEmit: true, skipLibCheck: true },
    ...{ isolatedModules: true, experimentalDecorators: true, emitDecoratorMetadata: true },
  };
  const tsconfig = JSON.stringify({ compilerOptions, files: files.map(([name]) => name) });
  expect(files.length).toBeGreaterThan(20);
  expect(files.filter(([, text]) => /@ts-/.test(text))).toEqual([]);
  const cwd = project({ ...Object.fromEntries(files), 'tsconfig.json': tsconfig });
  expect((await node(cwd, ['node_modules/typescript/bin/tsc'])).stdout).toBe('');
});

describe('a sample that is a whole program', () => {
  const built = (page, module) =>
    ts.transpileModule(sampleOf(page), { compilerOptions: { module, target: ts.ScriptTarget.ES2023 } })
      .outputText;

  it('does what its twin in Swarm does', async () => {
    const model = await modelServer(to('sales'), call('reserve', { item: 'kettle' }), 'It is yours.');
    const cwd = project({ 'src/main.mjs': built('docs/swarm.md', ts.ModuleKind.ESNext) });
    const { stdout } = await node(join(cwd, 'src'), ['main.mjs'], model.env);
    expect(stdout).toBe("sales It is yours. { name: 'Ada', reserved: 'kettle' }\n");
    expect(model.asked().messages[0].content).toContain('Advise Ada.');
  });

  it('passes as a test under Jest', async () => {
    const cwd = project({
      'package.json': JSON.stringify({ jest: { roots: ['src'], transform: {}, testTimeout: 100_000 } }),
      'src/shop.spec.js': built('docs/testing.md', ts.ModuleKind.CommonJS),
    });
    const { stderr } = await node(cwd, ['node_modules/jest/bin/jest.js', '--no-watchman']);
    expect(stderr).toContain('1 passed, 1 total');
  });
});

describe('a YAML sample', () => {
  /** What samples name, and neither their page nor the example has. */
  const AROUND = {
    'agents/expert.yaml': { routine: { instructions: 'Answer.' } },
    'agents/legal.yaml': { routine: { instructions: 'Answer.' } },
    'templates/orders/look_up.jinja2': '{{ order }}',
    'templates/shop/hours.jinja2': 'Nine to five',
    'templates/checks/meta.yaml': { invoker: { type: 'verbatim' } },
    'templates/checks/moderate.jinja2': '{{ text }}',
  };
  const TOOLS = { 'docs/routines.md': ['look_up_item'], 'docs/tutorial.md': ['look_up_repair'] };

  /** The files of the sample's page, where its own comes last. Sections of baton.yaml add up. */
  function filesFor(sample) {
    const files = { ...AROUND };
    for (const { file, text } of [...inLanguage('yaml').filter(({ page }) => page === sample.page), sample]) {
      const name = file.replace(/^config\//, '');
      files[name] = name === 'baton.yaml' ? { ...files[name], ...parse(text) } : text;
    }
    return files;
  }

  it.each(inLanguage('yaml'))('loads without a warning: $file of $page', async (sample) => {
    expect(sample.file).toMatch(/^config\/(baton\.yaml|agents\/|templates\/|evals\/)/);
    const files = filesFor(sample);
    const env = Object.fromEntries(
      [...JSON.stringify(files).matchAll(/\$\{(\w+)/g)].map(([, name]) => [
        name,
        name.endsWith('URL') ? 'http://127.0.0.1:9' : `a-dummy-value-of-${name}`,
      ]),
    );
    const configDir = folder(files, join(ROOT, 'config'));
    const baton = BatonModule.forRoot({ configDir, env });
    const tools = (TOOLS[sample.page] ?? []).map((name) =>
      defineTool({ name, description: name, run: () => '' }),
    );
    @Module({ imports: [baton], providers: tools })
    class AppModule {}
    const app = await create(AppModule);
    defer(() => app.close());
    const catalogue = app.get(Catalogue);
    await catalogue.load();
    expect(catalogue.contents.warnings).toEqual([]);
    const evals = Object.keys(files).filter((name) => name.startsWith('evals/'));
    const paths = evals.map((name) => join(configDir, name));
    expect(readCases(paths, {}, catalogue).scenarios).toHaveLength(evals.length);
  });
});
