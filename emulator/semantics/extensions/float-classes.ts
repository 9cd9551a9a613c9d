// Instructions that choose a result by what kind of number a float is.
import type { Bits } from '../../../core/bits/bits.js';
import { anyOf, pick } from '../../../core/bits/combine.js';
import { constant, FALSE, TRUE } from '../../../core/bits/concrete.js';
import { exactly, firstOf, flagsOf } from '../../float/environment.js';
import { one } from '../../float/format.js';
import { type Environment, type Float, indefinite, infinity, unpack, zero } from '../../float/index.js';
import { propagateNan } from '../../float/special.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { allForms, type FloatOperation } from '../vector/float-forms.js';
import { environmentOf, type Lane, settle } from '../vector/mxcsr.js';
import { field, immediateOf, mapLanes, readSources } from '../vector/operands.js';

function fpclass(width: number): Semantics {
  return (m, operands) => {
    const [env, wanted] = [environmentOf(m), immediateOf(operands)];
    const test = (lane: Bits): Bits => {
      const { nan, signalling, zero, infinite, denormal, sign } = unpack(env, lane);
      const signed = (kind: Bits): Bits[] => [kind.and(sign.not()), kind.and(sign)];
      const negative = sign.and(anyOf([nan, infinite, zero]).not());
      const classes = [nan.and(signalling.not()), ...signed(zero), ...signed(infinite), denormal, negative, signalling];
      return anyOf(classes.filter((_, i) => field(wanted, i))).sext(width);
    };
    m.write(operands[0], mapLanes(m.read(operands[1]), width, test));
  };
}

/** The immediate's bit 0 asks for the greater, its bit 1 for comparing magnitudes, and the next two choose the sign. */
const range: FloatOperation = (env, inputs, { immediate }) => {
  const [a, b] = inputs.map((input) => unpack(env, input));
  const signalled = (x: Float): [Bits, () => ReturnType<typeof exactly>] => [
    x.signalling,
    () => propagateNan(env, [x]),
  ];
  return firstOf([signalled(a), signalled(b)], () => {
    // In this order a negative number comes before its positive twin, even if they are zeros.
    const rank = ({ sign, magnitude }: Float): Bits =>
      field(immediate, 1) ? magnitude.concat(sign.not()) : sign.not().concat(sign.select(magnitude.not(), magnitude));
    const firstWins = field(immediate, 0) ? rank(b).ult(rank(a)) : rank(a).ult(rank(b));
    const chosen = b.nan.or(a.nan.not().and(firstWins)).select(a.bits, b.bits);
    const sign = [a.sign, chosen.msb(), FALSE, TRUE][field(immediate, 1, 2)];
    const denormal = a.denormal.or(b.denormal).and(a.nan.or(b.nan).not());
    return exactly(chosen.insert(chosen.width - 1, sign), flagsOf({ denormal }));
  });
};

/** One half, 90, pi / 2 and the greatest finite number. */
const FIXED_VALUES: Readonly<Record<number, readonly bigint[]>> = {
  32: [0x3f00_0000n, 0x42b4_0000n, 0x3fc9_0fdbn, 0x7f7f_ffffn],
  64: [0x3fe0_0000_0000_0000n, 0x4056_8000_0000_0000n, 0x3ff9_21fb_5444_2d18n, 0x7fef_ffff_ffff_ffffn],
};

/** `table` has four bits for each kind of number, which choose its replacement. `traps` says which kinds raise what. */
function fixUp(env: Environment, [kept, input, table]: readonly Bits[], traps: number): Lane {
  const a = unpack(env, input);
  const { format, bits, sign } = a;
  const isOne = bits.eq(one(format, FALSE));
  const [quiet, ordinary] = [a.nan.and(a.signalling.not()), anyOf([a.nan, a.zero, a.infinite, isOne]).not()];
  const [minusInfinity, plusInfinity, negative] = [
    a.infinite.and(sign),
    a.infinite.and(sign.not()),
    ordinary.and(sign),
  ];
  const kinds = [quiet, a.signalling, a.zero, isOne, minusInfinity, plusInfinity, negative];
  const response = kinds.reduce((other, kind, i) => kind.select(table.extract(4 * i, 4), other), table.extract(28, 4));
  const fixed = FIXED_VALUES[format.width].map((value) => constant(format.width, value));
  const responses = [
    ...[
      kept,
      bits,
      bits.or(
        indefinite(format)
          .low(format.width - 1)
          .zext(format.width),
      ),
      indefinite(format),
    ],
    ...[TRUE, FALSE, sign].map((each) => infinity(format, each)),
    ...[zero, one].flatMap((make) => [make(format, TRUE), make(format, FALSE)]),
    ...[...fixed, fixed[3].insert(format.width - 1, TRUE)],
  ];
  const trapping = (...entries: [number, Bits][]): Bits =>
    anyOf(entries.filter(([bit]) => field(traps, bit)).map(([, kind]) => kind));
  const flags = flagsOf({
    divideByZero: trapping([0, a.zero], [2, isOne]),
    invalid: trapping([1, a.zero], [3, isOne], [4, a.signalling], [5, minusInfinity], [6, negative], [7, plusInfinity]),
  });
  return { value: pick(responses, response), flags };
}

/** Unlike other scalar instructions that read their target, this takes the upper lanes from its second operand. */
function fixupimm(width: number, scalar: boolean): Semantics {
  return (m, operands) => {
    const sources = readSources(m, operands, 3);
    const lanes = Array.from({ length: scalar ? 1 : sources[0].width / width }, (_, i) =>
      fixUp(
        environmentOf(m),
        sources.map((source) => source.extract(i * width, width)),
        immediateOf(operands),
      ),
    );
    m.write(operands[0], sources[1].insert(0, settle(m, lanes)));
  };
}

export function floatClasses(): SemanticsTable {
  return {
    vfpclassps: fpclass(32),
    vfpclassss: fpclass(32),
    vfpclasspd: fpclass(64),
    vfpclasssd: fpclass(64),
    ...allForms('vrange', 2, range),
    vfixupimmps: fixupimm(32, false),
    vfixupimmss: fixupimm(32, true),
    vfixupimmpd: fixupimm(64, false),
    vfixupimmsd: fixupimm(64, true),
  };
}
