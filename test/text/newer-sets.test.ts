import { expect, test } from 'vitest';
import { outcomeOf } from '../support/spec.js';
import { attempt } from './support.js';

test.each([
  ['ccmp eax, ebx', 'APX'],
  ['ccmpne {dfv=zf} eax, ebx', 'APX'],
  ['ctestel {dfv=} %eax, %ebx', 'APX'],
  ['push2p rax, rbx', 'APX'],
  ['{nf} add rax, rbx', 'APX'],
  ['add r16, rax', 'APX'],
  ['mov eax, dword ptr [r17+8]', 'APX'],
  ['movl %r31d, %eax', 'APX'],
  ['add rcx, rbx, rax', 'APX'],
  ['negl %edi, %eax', 'APX'],
  ['vminmaxps zmm0, zmm1, zmm2, 0', 'AVX10'],
  ['vaddbf16 ymm0, ymm1, ymm2', 'AVX10'],
  ['tdpbf8ps tmm0, tmm1, tmm2', 'AMX'],
  ['tilezero tmm0', 'AMX'],
  ['vaddph xmm0, xmm1, xmm2', 'AVX-512 FP16'],
  ['pfadd mm0, mm1', '3DNow!'],
  ['vprotd xmm0, xmm1, 3', 'XOP'],
  ['0:\t62 f4 7c 18 01 d8    \tadd    eax,eax,ebx\n6:\tc3                   \tret', 'APX'],
  ['0:\td5 58 01 c8          \tadd    r16,r17\n4:\tc3                   \tret', 'APX'],
])('%j is refused as %s', async (asm, set) => {
  expect(await outcomeOf({ asm, expect: { eax: 0 } }, { engine: 'builtin' })).toContain(
    `not supported: it needs ${set}`,
  );
});

test('bytes that are newer than the decoder are not called cut short', async () => {
  expect(await outcomeOf({ bytes: '62 f3 75 48 52 c2 00', expect: { eax: 0 } })).toContain('it needs AVX10');
});

test('a listing may spell vpcmpd with predicate 0 as vpcmpeqd', async () => {
  const { diagnostics } = await attempt(
    '401000:\t62 f3 7d 48 1f c9 00 \tvpcmpeqd k1,zmm0,zmm1\n401007:\tc3                   \tret',
  );
  expect(diagnostics).toEqual([]);
});
