import { describe, expect, it } from 'vitest';
import { casesOf } from '../../conformance/cases.js';
import { compiledDifferences } from '../../conformance/compiled.js';
import { Dice } from '../../conformance/dice.js';
import { claimedForms } from '../../conformance/forms.js';
import { constant } from '../../core/bits/concrete.js';
import { MXCSR, YMMS } from '../../core/slots.js';
import { runBuiltin, runCompiled } from '../../emulator/engines/builtin/index.js';
import { unicornProblem } from '../../emulator/engines/unicorn/index.js';
import { execute } from '../../emulator/execute.js';
import { formatOf } from '../../emulator/float/index.js';
import { whyUnsupported } from '../../emulator/semantics/index.js';
import { runOf } from '../native/support.js';
import { needs } from '../support/needs.js';

const EFFORT = Number(process.env.ASMSPEC_EFFORT ?? 1);

/** Whether any of it was compiled. */
function expectAsInterpreted(run, label) {
  const compiled = runCompiled(run);
  expect(compiledDifferences(run, runBuiltin(run, { watch: () => ({}) }), compiled), label).toEqual([]);
  return compiled.compiledSteps > 0;
}

/** Few bits set, so that results are often exact or tied, and exponents that take results to either end of the range. */
function awkwardFloat(dice, width) {
  const { precision, bias, topExponent } = formatOf(width);
  const centre = dice.pick([bias, bias, bias, bias, bias >> 1, bias + (bias >> 1), 2 * precision, 0, topExponent]);
  const exponent = Math.min(
    topExponent,
    Math.max(0, centre + dice.between(-precision, precision) * dice.between(0, 1)),
  );
  let fraction = dice.percent(15) ? (1n << BigInt(precision - 1)) - 1n : 0n;
  for (let bits = dice.between(0, 3); bits > 0; bits--) fraction ^= 1n << BigInt(dice.between(0, precision - 2));
  const magnitude = dice.percent(5) ? 0n : (BigInt(exponent) << BigInt(precision - 1)) | fraction;
  return (BigInt(dice.between(0, 1)) << BigInt(width - 1)) | magnitude;
}

describe('compiled code ends as the interpreter does', () => {
  it('on a sample of the forms', () => {
    const forms = claimedForms(64).filter((form, i) => !whyUnsupported(form) && (EFFORT > 1 || i % 15 === 0));
    const order = { mode: 64, count: 2 * EFFORT, seed: 2026, forUnicorn: false };
    const compiled = forms.filter((form) =>
      [...casesOf(form, order)]
        .flat()
        .map(({ run }) => expectAsInterpreted(run, form.form))
        .includes(true),
    );
    expect(compiled.length).toBeGreaterThan(forms.length / 2);
  });

  it.each([
    ...['58', '5c', '59', '5e', '51'].flatMap((opcode) => [
      [`f30f${opcode}c1`, 32],
      [`f20f${opcode}c1`, 64],
      [`0f${opcode}c1`, 32],
      [`660f${opcode}c1`, 64],
    ]),
    ['c4e271b9c2', 32],
    ['c4e271bec2', 32],
  ])('on the floats at the edge of what the host computes: %s', (code, width) => {
    const dice = Dice.for(2026, code);
    const run = runOf(code);
    let compiled = 0;
    for (let round = 0; round < 100 * EFFORT; round++) {
      const lanes = YMMS.slice(0, 3).map(() => constant(width, awkwardFloat(dice, width)));
      lanes.forEach((lane, i) => {
        run.start.set(
          YMMS[i],
          Array(256 / width)
            .fill(lane)
            .reduce((all, one) => all.concat(one)),
        );
      });
      run.start.set(MXCSR, constant(32, dice.pick([0x1f80, 0x1f80, 0x9fc0, 0x1780])));
      compiled += Number(expectAsInterpreted(run, lanes.map(({ value }) => value.toString(16)).join(' ')));
    }
    expect(compiled).toBeGreaterThan(15 * EFFORT);
  });

  it('on a fused sum that would be rounded twice', () => {
    // (1 + 2^-23)(2^-24 - 2^-47) + (1 + 2^-23) is just below a tie, by less than a double can hold.
    const run = runOf('c4e271b9c2', { xmm0: 0x3f80_0001, xmm1: 0x3f80_0001, xmm2: 0x337f_fffe });
    expect(runCompiled(run).state.get(YMMS[0]).known).toBe(0x3f80_0001n);
  });
});

describe.runIf(needs('libunicorn', !unicornProblem()))('a hot float loop', () => {
  // mov ecx, 20000; again: OPERATION xmm0, xmm1; loop again
  const loop = (operation, xmm1) => runOf(`b9204e0000 f30f${operation}c1 e2fa`, { xmm0: 0x3f80_0000, xmm1 });

  it('is compiled while Unicorn is vetted', async () => {
    const { engine, outcome } = await execute(loop('58', 0x3f80_0000), 'auto');
    expect([engine, outcome.state.get(YMMS[0]).known]).toEqual(['unicorn', 0x469c_4200n]);
    expect(outcome.compiledSteps).toBeGreaterThan(30_000);
  });

  it('is still refused to Unicorn when it overflows late', async () => {
    expect((await execute(loop('59', 0x3f81_47ae), 'unicorn')).refused).toMatch(/mulss: it is wrong about NaNs/);
  });
});
