import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { proveDiff } from '../../runner/inline/diff.js';
import { InlineTexts, provePair } from '../../runner/inline/inline.js';

const folder = mkdtempSync(join(tmpdir(), 'asmspec-'));
afterAll(() => rmSync(folder, { recursive: true }));

function hunk(...lines) {
  const count = (other) => lines.filter((line) => line[0] !== other).length;
  return `@@ -5,${count('+')} +5,${count('-')} @@\n${lines.join('\n')}\n`;
}

function compare(text, keys = {}) {
  const path = join(folder, 'change.diff');
  writeFileSync(path, `--- old.s\n+++ new.s\n${text}`);
  return proveDiff(path, keys, {}, new InlineTexts());
}

describe('a diff', () => {
  test.each([
    ['proved', hunk(' f:', '-lea eax, [rdi+rdi]', '+lea eax, [rdi*2]', ' ret')],
    ['refuted', hunk(' f:', '-lea eax, [rdi+rdi]', '+lea eax, [rdi*4]', ' ret')],
    ['refuted', hunk(' 0000 <f>:', '-0: 8d 47 04 lea 0x4(%rdi),%eax', '+0: 8d 47 06 lea 0x6(%rdi),%eax', ' 3: c3 ret')],
    ['refuted', hunk(' ret', ' g:', '-mov eax, 1', '+mov eax, 2', ' ret')],
    ['refuted', hunk(' inc eax', '+inc eax', ' ret')],
  ])('is %s: %j', async (verdict, text) => {
    expect((await compare(text)).verdict).toBe(verdict);
  });

  test.each([
    ['a change that is never reached', hunk(' ret', '-mov eax, 1', '+mov eax, 2'), 5],
    ['changes in two functions', hunk(' f:', '-nop', '+xchg ecx, ecx', ' ret', ' g:', '-inc eax', '+dec eax'), 9],
    ['two parts', hunk('-nop', '+nop') + hunk('-inc eax', '+dec eax'), 6],
    ['lines past its counts', `${hunk('-nop', '+nop')}+inc eax\n`, 6],
  ])('is refused for %s', async (_, text, line) => {
    expect((await compare(text)).diagnostics).toMatchObject([{ code: 'bad-diff', at: { line } }]);
  });

  test('of part of a function gets a warning with a signature', async () => {
    const { diagnostics } = await compare(hunk(' mov eax, edi', '-inc ecx', '+dec ecx'), { signature: 'int f(int)' });
    expect(diagnostics.map(({ code }) => code)).toContain('partial-diff');
  });
});

test('a report names the entry, mode and convention that were guessed', async () => {
  const source = 'helper:\nret\nmain:\nlea eax, [rdi+1]\nret';
  const listing = '00401000 8d 47 01  LEA EAX,[RDI + 0x1]\n00401003 c3  RET';
  const signature = 'int f(int x)';
  expect((await provePair(source, listing, { signature })).guesses).toEqual(['entry main for A', 'abi sysv for B']);
  expect((await provePair('00401000 40 inc eax', 'inc eax', { mode: ['', 32] })).guesses).toEqual(['mode 32 for A']);
  expect((await provePair('inc eax', 'inc eax', { signature })).guesses).toBeUndefined();
});
