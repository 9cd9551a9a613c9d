import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { OUTPUT_NAME, runConfined, SOURCE_NAME } from '../../assembler/tools/confined.js';
import { findOnPath } from '../../assembler/tools/run-tool.js';
import { watcherProblem } from '../../assembler/tools/watcher.js';
import { needsNativeHost, needsTools } from '../support/needs.js';
import { file, folder, problem, write } from './support.js';

vi.mock('../../assembler/tools/watcher.js', { spy: true });
afterEach(() => {
  vi.unstubAllEnvs();
  vi.mocked(watcherProblem).mockReset();
});

const MARK = 'marker_7431';
mkdirSync(join(folder, 'project'));
const at = { file: join(folder, 'project', 'a.spec.yaml'), line: 1 };
const [outside, inside] = ['marker', 'project/marker'].map((name) => write(name, `${MARK} x, y\n`));
const linked = join(folder, 'project', 'link');
symlinkSync(outside, linked);

const COMMANDS = {
  as: ['gnu-assembler', 'as'],
  clang: ['gnu-assembler', 'clang -c -x assembler'],
  cpp: ['compiler', 'gcc -E -x assembler-with-cpp'],
  nasm: ['other', 'nasm -felf64'],
  yasm: ['other', 'yasm -felf64'],
};

/** Whether the marker got into the output or the messages; or else the code of the refusal. */
async function outcome(command, input, flags = []) {
  const [kind, line] = COMMANDS[command];
  const [name, ...words] = line.split(' ');
  const args = [...words, ...flags, '-o', OUTPUT_NAME, SOURCE_NAME];
  const job = { kind, tool: { name, path: findOnPath(name) }, args, input: `${input}\n`, sourceFile: at.file, at };
  try {
    const { output, messages } = await runConfined({ ...job, systemFolders: ['/usr/include'] });
    return `${Buffer.from(output ?? [])}${messages}`.includes(MARK);
  } catch ({ diagnostic }) {
    expect(JSON.stringify(diagnostic)).not.toContain(MARK);
    return diagnostic.code;
  }
}

const WAYS = [
  ['as', '.inc/**/bin "PATH"'],
  ['as', '.include "PATH"'],
  ['as', '.macro m a\n.inc\\a "PATH"\n.endm\nm bin'],
  ['clang', '.incbin "PATH"'],
  ['cpp', '#include "PATH"'],
  ['nasm', 'times 1 incbin "PATH"'],
  ['yasm', 'incbin "PATH"'],
];

describe.runIf(needsNativeHost() && needsTools('as', 'gcc', 'clang', 'nasm', 'yasm'))('a confined tool', () => {
  test.each(WAYS)('%s: %j reads files of the project alone', async (command, text) => {
    const outcomes = [inside, outside, linked].map((path) => outcome(command, text.replace('PATH', path)));
    expect(await Promise.all(outcomes)).toEqual([true, 'outside-include', 'outside-include']);
  });

  test.each(['nasm', 'yasm'])('%s is held to the project in its flags too', async (command) => {
    expect(await outcome(command, 'nop', ['-P', outside])).toBe('outside-include');
  });

  test('sees nothing of the environment', async () => {
    vi.stubEnv('MARKED', MARK);
    expect(await outcome('nasm', '%defstr text %!MARKED\ndb text')).toBe(false);
  });

  test('reads a folder that the user trusts, and the cache does not keep that leave', async () => {
    vi.stubEnv('ASMSPEC_TRUST', folder);
    expect(await outcome('as', `.incbin "${outside}"`)).toBe(true);
    vi.unstubAllEnvs();
    expect(await outcome('as', `.incbin "${outside}"`)).toBe('outside-include');
  });

  test.each(WAYS)('%s: %j reads nothing outside where it cannot be watched', async (command, text) => {
    vi.mocked(watcherProblem).mockReturnValue('it is a test');
    const input = text.replace('PATH', outside);
    expect(await outcome(command, input)).toBe(command === 'cpp' ? 'outside-include' : 'unconfined-tool');
    vi.stubEnv('ASMSPEC_TRUST', '/');
    expect(await outcome(command, input)).toBe(true);
  });

  test('has what it says of a file outside the project withheld', async () => {
    const messageFor = async (name) => JSON.stringify(await problem(file(write(name, `${MARK} x;`), { at })));
    expect(await messageFor('project/broken.c')).toContain(MARK);
    expect(await messageFor('broken.c')).toMatch(/an error at line 1.*outside the project/);
    expect(await messageFor('broken.c')).not.toContain(MARK);
  });

  test('builds plain text where it cannot be watched', async () => {
    vi.mocked(watcherProblem).mockReturnValue('it is a test');
    expect(await outcome('as', `.ascii "${MARK} .incbin"`)).toBe(true);
    expect(await outcome('cpp', `#include "${inside}" // unwatched`)).toBe(true);
  });
});
