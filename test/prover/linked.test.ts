import { describe, expect, test } from 'vitest';
import { parseSpec } from '../../dsl/index.js';
import { runTest } from '../../runner/run-test.js';
import { make, write } from '../compile/support.js';
import { needsTools } from '../support/needs.js';
import { runOne } from '../support/spec.js';

const program = (last) => `static const char t[4] = {1, 2, 3, ${last}};
const char *element(int i) { return t + (i & 3); }
static int get(int i) { return t[i & 3]; }
void *getter(int i) { return get; }
int main(void) { return 0; }`;

describe.runIf(needsTools('gcc')).each(['-no-pie -fno-pic', '-pie -fPIE'])('an executable linked with %s', (flags) => {
  const build = (last, level) => ({ file: make(`gcc ${level} ${flags}`, write('linked.c', program(last))) });
  const verdictOf = async (entry, equivalent) =>
    (await runOne({ entry, signature: 'void *f(int i)', equivalent })).verdict;

  test('has its pointers compared by what they lead to', async () => {
    const [first, unlike, alike] = [build(4, '-O2'), build(5, '-O2'), build(4, '-O1')];
    expect(await verdictOf('element', [first, unlike])).toBe('refuted');
    expect(await verdictOf('getter', [first, unlike])).toBe('refuted');
    expect(await verdictOf('element', [first, alike])).toBe('proved');
  });
});

test('two listings at address 0 differ only where their numbers do', async () => {
  const listing = (n) => `0000000000000000 <f>:
   0:\tb8 0${n} 00 00 00 \tmov eax,0x${n}
   5:\tb9 02 00 00 00 \tmov ecx,0x2
   a:\tc3 \tret`;
  const { failures } = await runOne({ equivalent: [listing(1), listing(3)] });
  expect(failures).toMatchObject([{ differs: ['rax'], notes: [] }]);
});

test("objdump's relocations for the functions that it skipped are passed over", async () => {
  const asm = `0000000000000010 <f>:
  10:\t8d 47 01 \tlea eax,[rdi+0x1]
\t\t\t3: R_X86_64_PC32\t.rodata-0x4
  13:\tc3 \tret`;
  expect(await runOne({ asm, ensure: 'eax == u32(old(edi) + 1)' })).toMatchObject({ verdict: 'proved' });
});

test.each([
  ['plain', []],
  ['loads', ['missing-data']],
])('data that a listing lacks is warned of only if the run can get to it: %s', async (entry, codes) => {
  const asm = `0000000000401000 <plain>:
  401000:\t31 c0 \txor eax,eax
  401002:\tc3 \tret
0000000000401003 <loads>:
  401003:\t8b 0d 00 01 00 00 \tmov ecx,DWORD PTR [rip+0x100]
  401009:\t31 c0 \txor eax,eax
  40100b:\tc3 \tret`;
  const block = asm.replace(/^/gm, '      ');
  const text = `tests:\n  - name: t\n    entry: ${entry}\n    expect: { eax: 0 }\n    asm: |\n${block}\n`;
  const { diagnostics } = await runTest(parseSpec(text, 'test.spec.yaml').tests[0]);
  expect(diagnostics.map(({ code }) => code)).toEqual(codes);
});
