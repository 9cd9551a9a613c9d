import { fileURLToPath } from 'node:url';
import { describe, expect, test } from 'vitest';
import { constant } from '../../core/bits/concrete.js';
import { rawProgram } from '../../core/raw-program.js';
import { MXCSR, YMMS } from '../../core/slots.js';
import { readSpecFile } from '../../dsl/index.js';
import { runBuiltin } from '../../emulator/engines/builtin/index.js';
import { MODELLED_FEATURES } from '../../emulator/features.js';
import { allForms } from '../../emulator/forms.js';
import { MachineState } from '../../emulator/machine-state.js';
import { whyUnsupported } from '../../emulator/semantics/index.js';
import { runTest } from '../../runner/run-test.js';

/** Runs machine code on xmm0 and xmm1, each given as 32-bit lanes. */
function run(code, sources, options) {
  const program = rawProgram(Uint8Array.from(code));
  const start = MachineState.atEntry(program);
  sources.forEach((lanes, i) => {
    const value = lanes.reduceRight((high, lane) => (high << 32n) | BigInt(lane), 0n);
    start.set(YMMS[i], constant(256, value));
  });
  return runBuiltin({ program, start, steps: 10, deadline: Infinity }, options);
}

const [ONE, TWO, QUIET_NAN] = [0x3f80_0000, 0x4000_0000, 0x7fc0_0000];

test('every form with a vector operand has semantics', () => {
  const forms = allForms().filter(
    ({ syntax, features }) => /\b[xy]?mm\d?\b/.test(syntax) && features.every((name) => MODELLED_FEATURES.has(name)),
  );
  expect(forms.length).toBeGreaterThan(1000);
  expect(forms.filter(whyUnsupported).map(({ form }) => form)).toEqual([]);
});

describe('corners', () => {
  const { tests } = readSpecFile(fileURLToPath(new URL('corners.spec.yaml', import.meta.url)));
  test.each(tests)('$name', async (spec) => {
    const { status, message } = await runTest(spec, { engine: 'builtin' });
    expect({ status, message }).toEqual({ status: 'passed' });
  });
});

// O or U is the answer for a NaN, and S or Q whether a quiet one is invalid. FALSE_U is unordered, and TRUE_O ordered.
const PREDICATES = `EQ_OQ LT_OS LE_OS FALSE_UQ NEQ_UQ NLT_US NLE_US TRUE_OQ EQ_UQ NGE_US NGT_US FALSE_OQ NEQ_OQ GE_OS GT_OS
  TRUE_UQ EQ_OS LT_OQ LE_OQ FALSE_US NEQ_US NLT_UQ NLE_UQ TRUE_OS EQ_US NGE_UQ NGT_UQ FALSE_OS NEQ_OS GE_OQ GT_OQ TRUE_US`;
/** The answers for less, equal and greater. */
const RELATIONS = {
  ...{ EQ: '010', LT: '100', LE: '110', GE: '011', GT: '001', FALSE: '000' },
  ...{ NEQ: '101', NLT: '011', NLE: '001', NGE: '100', NGT: '110', TRUE: '111' },
};

test.each(PREDICATES.split(/\s+/).map((name, number) => [number, name]))('vcmpps %i is %s', (number, name) => {
  const [relation, [onNan, signalling]] = name.split('_');
  const { state } = run(
    [0xc5, 0xf8, 0xc2, 0xc1, number],
    [
      [ONE, ONE, TWO, QUIET_NAN],
      [TWO, ONE, ONE, ONE],
    ],
  );
  const answers = state.get(YMMS[0]).lanes(32).slice(0, 4);
  expect(answers.map((lane) => lane.msb().known).join('')).toBe(RELATIONS[relation] + (onNan === 'U' ? '1' : '0'));
  expect(state.get(MXCSR).known).toBe(signalling === 'S' ? 0x1f81n : 0x1f80n);
});

describe('dpps', () => {
  const dpps = (lanes) => run([0x66, 0x0f, 0x3a, 0x40, 0xc1, 0xf1], [lanes, [ONE, ONE, ONE, ONE]]).state.get(YMMS[0]);

  test('passes on a single NaN', () => {
    expect(dpps([ONE, ONE, QUIET_NAN + 5, ONE]).known).toBe(BigInt(QUIET_NAN + 5));
  });

  test('gives some quiet NaN where two meet', () => {
    const { value, unknown } = dpps([QUIET_NAN + 1, ONE, QUIET_NAN + 2, ONE]);
    expect([value, unknown]).toEqual([BigInt(QUIET_NAN), 0x803f_ffffn]);
  });
});

describe('rcpss', () => {
  const range = (input) =>
    ['low', 'high'].map((end) => {
      const { state } = run([0xf3, 0x0f, 0x53, 0xc0], [[input]], { lean: (estimate) => estimate[end] });
      return Number(state.get(YMMS[0]).known);
    });

  test('may be out by 1.5 parts in 4096', () => {
    expect(range(ONE)).toEqual([ONE - 1.5 * 2 ** 12, ONE + 1.5 * 2 ** 11]);
  });

  test('may or may not flush the reciprocal of 2^126', () => {
    expect(range(0x7e80_0000)).toEqual([0, 0x80_0000 + 1.5 * 2 ** 11]);
  });
});
