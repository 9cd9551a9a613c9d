// Runs every example in the README and the manual.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { globSync } from 'tinyglobby';
import { describe, expect, test } from 'vitest';
import { COMMAND, project, spec } from './cli/support.js';
import { needsTools } from './support/needs.js';

const PAGES = ['README.md', ...globSync('docs/*.md').sort()];
const read = (path) => readFileSync(path, 'utf8');
const squeezed = (text) => text.replace(/\s+/g, ' ').trim();

const BLOCKS = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^ *```(\w+)(?: title="(.+?)")?\n(.*?)^ *```/gms)].map(
    ({ 1: language, 2: file, 3: text, index }) => ({
      page,
      file,
      where: `${page}:${read(page).slice(0, index).split('\n').length}`,
      language,
      text,
    }),
  ),
);

/** A block with a title is a file, which the commands on its page can use. */
const filesOf = (page) =>
  Object.fromEntries(BLOCKS.filter((block) => block.page === page && block.file).map(({ file, text }) => [file, text]));

/** A project that depends on this checkout. */
function userProject(files) {
  const folder = project(files);
  mkdirSync(folder.path('node_modules'));
  symlinkSync(resolve('.'), folder.path('node_modules/asmspec'));
  symlinkSync(resolve('node_modules/vitest'), folder.path('node_modules/vitest'));
  return folder;
}

function shell(line, files) {
  const script = `asmspec() { "${process.execPath}" "${COMMAND}" "$@"; }\n${line}`;
  return spawnSync('bash', ['-c', script], {
    cwd: project(files).path('.'),
    encoding: 'utf8',
    env: { ...process.env, NO_COLOR: '1' },
  });
}

const CHECKS = {
  async yaml(text) {
    const { tests, status } = await project({ 'doc.spec.yaml': text }).report([]);
    expect(tests.filter((each) => each.status !== 'passed')).toEqual([]);
    expect(status).toBe(0);
  },

  sh(text, files) {
    for (const line of text.trim().split('\n')) expect(shell(line, files), line).toMatchObject({ status: 0 });
  },

  /** A command and what it prints, with `...` for what is left out. */
  console(text, files) {
    for (const [command, ...output] of text
      .split(/^\$ /m)
      .slice(1)
      .map((part) => part.trim().split('\n'))) {
      const pieces = output
        .join('\n')
        .split('...')
        .map((piece) => squeezed(piece).replace(/[^\w ]/g, '\\$&'));
      expect(squeezed(shell(command, files).stdout)).toMatch(new RegExp(`^${pieces.join('.*')}$`));
    }
  },

  /** These install things, or are this very run. */
  bash(text) {
    for (const line of text.trim().split('\n'))
      expect(line).toMatch(/^scripts\/setup && (npx asmspec test specs|npm test)$|^npm run (bench|conformance)/);
  },

  js(text) {
    if (!text.includes('asmspec/vitest')) {
      const printed = execFileSync(process.execPath, [userProject({ 'doc.mjs': text }).path('doc.mjs')], {
        encoding: 'utf8',
        env: { ...process.env, NO_COLOR: '1', FORCE_COLOR: undefined },
      });
      expect(printed.trim().split('\n')).toEqual(
        [...text.matchAll(/console\.log.*\/\/ (.*)/g)].map((match) => match[1]),
      );
      return;
    }
    const name = text.includes('plugins') ? 'vitest.config.mjs' : 'doc.test.mjs';
    const folder = userProject({
      [name]: text,
      'specs/a.spec.yaml': spec('{ name: a, tags: [fast], asm: inc eax, expect: { eax: 1 } }'),
    });
    const printed = execFileSync(process.execPath, ['node_modules/vitest/vitest.mjs', 'run', '--reporter=json'], {
      cwd: folder.path('.'),
    });
    expect(JSON.parse(printed)).toMatchObject({ numTotalTests: 1, numPassedTests: 1 });
  },

  async json(text) {
    const tests = [
      '{ name: carry, asm: stc, expect: { cf: 1 } }',
      '{ name: inc, equivalent: [inc eax, "add eax, 1"] }',
    ];
    const actual = await project({ 'a.spec.yaml': spec(...tests) }).report([]);
    const shown = JSON.parse(text);
    expect(actual).toMatchObject({ version: shown.version, summary: shown.summary });
    for (const [i, entry] of shown.tests.entries())
      expect(Object.keys(actual.tests[i])).toEqual(expect.arrayContaining(Object.keys(entry)));
  },

  /** A quotation from the source. */
  ts(text) {
    expect(globSync('emulator/**/*.ts').some((path) => squeezed(read(path)).includes(squeezed(text)))).toBe(true);
  },
};

describe.runIf(needsTools('gcc', 'clang', 'bash'))('the example at', () => {
  test.each(BLOCKS.map((block) => [block.where, block]))('%s', (_, { page, file, language, text }) => {
    if (!file) return CHECKS[language](text, filesOf(page));
    // A spec is run by a command on its page, and any other file is named by that spec.
    const isUser = (other) =>
      other.page === page && (file.endsWith('.yaml') ? other.language === 'sh' : other.text.includes(`file: ${file}`));
    return expect(BLOCKS.some(isUser)).toBe(true);
  });
});

test.each(PAGES)('every link in %s leads somewhere', (page) => {
  const anchorsOf = (path) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const prose = read(page).replace(/```.*?```|`[^`\n]*`/gs, '');
  const broken = [...prose.matchAll(/\]\(([^)#]*)(?:#([^)]*))?\)/g)].filter(([, file, anchor]) => {
    const path = file ? join(dirname(page), file) : page;
    return !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor));
  });
  expect(broken.map(([link]) => link)).toEqual([]);
});
