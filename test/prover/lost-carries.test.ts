import { beforeEach, describe, expect, test, vi } from 'vitest';
import { foldedProduct, montgomeryProduct } from '../../bench/multiword.js';
import { aim } from '../../prover/solve/carries/aim/index.js';
import { OutOfTime } from '../../prover/terms/index.js';
import { runOne } from '../support/spec.js';

vi.mock('../../prover/solve/carries/aim/index.js', { spy: true });

const PRIME = 0x32b2ae3d27d4eb4f9e3779b97f4a7c91165667b19e3779f9n;
const FOLD = 0x1000003d1n;

function claimAbout(code, words, modulus, claim) {
  const signature = 'void f(uint64_t *z, const uint64_t *x, const uint64_t *y)';
  const buffers = { z: words, x: words, y: words };
  return { asm: code.join('\n'), signature, buffers, let: { P: `${modulus}` }, timeout: 170, ...claim };
}

/** In the last row of the reduction, a carry is lost when it has to pass through a word that is all ones. */
function faultyMontgomery() {
  const code = montgomeryProduct(3, PRIME);
  const index = code.findLastIndex((line, at) => line.startsWith('adcx') && code[at - 1].startsWith('mulx'));
  const culprit = code[index].replace('rax', 'qword ptr [rsp-8]');
  const faulty = code.toSpliced(index, 0, 'mov qword ptr [rsp-8], 0', culprit, 'clc');
  const claim = {
    assume: 'num(x) < P && num(y) < P',
    ensure: 'num(z) < P && (num(z) << 192) % P == num(x) * num(y) % P',
  };
  return { culprit, claim: claimAbout(faulty, 3, PRIME, claim) };
}

describe('a carry that is lost for one input in 2^64 or fewer', () => {
  beforeEach(() => void vi.mocked(aim).mockReset());

  test('is found in the middle of a Montgomery product', async () => {
    expect(await runOne(faultyMontgomery().claim)).toMatchObject({ verdict: 'refuted', step: 'carry algebra' });
  });

  test('is found at the end of a reduction, where it needs three words of all ones', async () => {
    const code = foldedProduct(FOLD);
    const claim = { ensure: 'num(z) == num(x) * num(y) % P' };
    const faulty = code.toSpliced(code.lastIndexOf('adc r12, 0'), 1);
    expect((await runOne(claimAbout(faulty, 4, (1n << 256n) - FOLD, claim))).verdict).toBe('refuted');
  });

  test('has its instruction named when time runs out before an input is found', async () => {
    vi.mocked(aim).mockImplementation(() => {
      throw new OutOfTime();
    });
    const { culprit, claim } = faultyMontgomery();
    const { verdict, message } = await runOne(claim);
    expect(verdict).toBe('tested');
    expect(message).toMatch(/a carry at line \d+, "/);
    expect(message).toContain(`"${culprit}" could not be shown to be zero`);
  });
});
