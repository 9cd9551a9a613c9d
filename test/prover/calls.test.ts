import { describe, expect, test } from 'vitest';
import { runTest } from '../../runner/run-test.js';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';
import { fixture } from './support.js';

describe.runIf(needsTools('gcc', 'clang'))('calls to outside functions', () => {
  test.each(fixture('calls').map((each) => [each.name, each]))('%s', async (_, each) => {
    const { verdict, status, message } = await runTest(each, { timeout: 150 });
    expect(verdict ?? status, message).toBe(each.tags[0]);
    expect(message ?? '').not.toMatch(/bug in asmspec/);
  });

  test('a refutation names the call, and what the calls before it gave', async () => {
    const { message, failures } = await runOne({
      signature: 'void f(void)',
      externals: ['int get(void)', 'void put(int)'],
      equivalent: ['', 'cmp eax, 41; sete al; add dil, al;'].map(
        (twist) => `push rax; call get; mov edi, eax; ${twist} pop rcx; jmp put`,
      ),
    });
    expect(message).toContain('differ in call 2: put(41), against put(42)');
    expect(failures[0].notes).toEqual(['call 1, get(), returns 0x29']);
  });
});
