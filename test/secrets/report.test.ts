import { expect, it } from 'vitest';
import { project } from '../cli/support.js';
import { runOne } from '../support/spec.js';

const SIGNATURE = 'int f(const uint8_t *a, const uint8_t *b)';
const CODE = [
  'xor eax, eax',
  'next: mov cl, [rdi+rax]',
  'cmp cl, [rsi+rax]',
  'jne done',
  'inc eax',
  'cmp eax, 24',
  'jb next',
  'done: ret',
];
const SPEC = `tests:
  - name: early exit
    signature: ${SIGNATURE}
    buffers: { a: 24, b: 24 }
    secret: [a]
    asm: |
${CODE.map((line) => `      ${line}\n`).join('')}`;
const HEADLINE = 'a branch depends on a secret at "jne done" (line 10)';

it('gives two inputs that differ only in the secret, and that examples repeat', async () => {
  const { tests, status } = await project({ 'a.spec.yaml': SPEC }).report([]);
  const { given, leak, differs } = tests[0].counterexample;
  expect([status, differs, leak.kind, leak.instruction.at.line]).toEqual([1, ['secret'], 'branch', 10]);
  expect(leak.given.b).toEqual(given.b);
  const example = { signature: SIGNATURE, buffers: { a: 24, b: 24 }, asm: CODE.join('\n'), expect: { return: 24 } };
  const statuses = [];
  for (const each of [given, leak.given]) statuses.push((await runOne({ ...example, given: each })).status);
  // Shrunk, one is equal to b throughout, and the other is not.
  expect(statuses.sort()).toEqual(['failed', 'passed']);
});

it.each([
  ['pretty', ['the runs part here', 'run 1', 'run 2', 'does not jump', 'jumps to "']],
  ['html', ['run 2', 'does not jump', 'where the runs part']],
  ['junit', ['the runs part here']],
  ['tap', ['the runs part here', '"leak"']],
])('shows both runs with the %s reporter', async (reporter, texts) => {
  const { out } = await project({ 'a.spec.yaml': SPEC }).run(['test', '--reporter', reporter]);
  const text = out.replace(/&quot;|&#34;/g, '"');
  for (const each of [HEADLINE, ...texts]) expect(text).toContain(each);
});

it('keeps a buffer where it has to be for the leak to show', async () => {
  const { counterexample } = await runOne({
    signature: 'void f(const uint8_t *a)',
    buffers: { a: 1 },
    secret: ['a'],
    asm: 'mov eax, edi; and eax, 63; cmp eax, 37; jne done; cmp byte ptr [rdi], 0; je done; nop; done: ret',
  });
  expect([counterexample.given.a.offset, counterexample.leak.given.a.offset]).toEqual(['37', '37']);
});
