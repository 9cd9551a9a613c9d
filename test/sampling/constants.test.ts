import { expect, test } from 'vitest';
import { runOne } from '../support/spec.js';

const sum = (skip) =>
  `xor eax, eax; mov rcx, rsi; next: sub rcx, 1; jb done; mov edx, [rdi+rcx*4]; ${skip} add eax, edx; jmp next; done: ret`;

test.each([1, 2, 3])(
  'a value that matters only in a long buffer is among the first inputs, with seed %i',
  async (seed) => {
    const skip = 'xor r8d, r8d; cmp edx, 0x1badf00d; cmovne r8d, edx; cmp rsi, 256; cmovae edx, r8d;';
    const claim = { signature: 'int f(const int *p, size_t n)', buffers: { p: 'n' }, equivalent: [sum(''), sum(skip)] };
    expect((await runOne({ ...claim, sample: 8 }, { seed })).verdict).toBe('refuted');
  },
);
