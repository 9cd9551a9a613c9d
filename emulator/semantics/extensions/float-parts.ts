// Taking floats apart, scaling them, and rounding them to a number of binary places.
import type { Bits } from '../../../core/bits/bits.js';
import { constant, FALSE, TRUE } from '../../../core/bits/concrete.js';
import { exactly, firstOf, flagsOf, ROUNDING } from '../../float/environment.js';
import { one } from '../../float/format.js';
import {
  type Computed,
  classify,
  type Environment,
  EXCEPTION,
  fromInteger,
  infinity,
  roundToIntegral,
  subtract,
  toInteger,
  unpack,
  zero,
} from '../../float/index.js';
import { round } from '../../float/round.js';
import { propagateNan, screened } from '../../float/special.js';
import { normalised } from '../../float/unpack.js';
import type { SemanticsTable } from '../../machine.js';
import { roundingBy } from '../vector/conversions.js';
import { allForms, type FloatOperation } from '../vector/float-forms.js';
import { field } from '../vector/operands.js';

const getexp: FloatOperation = (env, [input]) => {
  const a = unpack(env, input);
  return screened(env, [a], {}, () =>
    firstOf([[a.zero.or(a.infinite), () => exactly(infinity(a.format, a.zero))]], () =>
      fromInteger(env, normalised(a).exponent, a.format),
    ),
  );
};

/** The immediate's low bits choose among [1, 2), [1/2, 2), [1/2, 1) and [3/4, 3/2). Bit 2 drops the sign; bit 3 forbids it. */
const getmant: FloatOperation = (env, [input], { immediate }) => {
  const a = unpack(env, input);
  const { format } = a;
  const sign = field(immediate, 2) ? FALSE : a.sign;
  const invalid = field(immediate, 3) ? a.sign.and(a.zero.not()) : FALSE;
  return screened(env, [a], { invalid }, () =>
    firstOf([[a.zero.or(a.infinite), () => exactly(one(format, sign))]], () => {
      const { exponent, significand } = normalised(a);
      const fraction = significand.low(format.precision - 1);
      const halved = [FALSE, exponent.bit(0), TRUE, fraction.msb()][immediate & 3];
      return exactly(
        sign.concat(halved.select(format.bias - 1, constant(format.exponentBits, format.bias))).concat(fraction),
      );
    }),
  );
};

/** Scaling by a number of more bits than this takes any float far out of range. */
const SCALE_BITS = 14;

/** Infinite scales win even over a quiet NaN. Only the first operand is reported as denormal. */
const scalef: FloatOperation = (env, inputs) => {
  const [a, b] = inputs.map((input) => unpack(env, input));
  const { format } = a;
  const limit = (sign: Bits): Computed => exactly(b.sign.select(zero(format, sign), infinity(format, sign)));
  const scaled = (): Computed => {
    const floor = toInteger({ ...env, rounding: constant(2, ROUNDING.down) }, b, SCALE_BITS);
    const farthest = b.sign
      .not()
      .sext(SCALE_BITS)
      .xor(1 << (SCALE_BITS - 1));
    const scale = floor.flags.bit(EXCEPTION.invalid).select(farthest, floor.value);
    const real = normalised(a);
    return round(env, format, {
      ...real,
      exponent: real.exponent.sext(SCALE_BITS + 2).add(scale.sext(SCALE_BITS + 2)),
    });
  };
  const invalid = b.infinite.and(b.sign.select(a.infinite, a.zero));
  return firstOf([[a.nan.and(a.signalling.not()).and(b.infinite), () => limit(FALSE)]], () =>
    screened(env, [a, { ...b, denormal: FALSE }], { invalid }, () =>
      firstOf(
        [
          [a.zero.or(a.infinite), () => exactly(a.bits)],
          [b.infinite, () => limit(a.sign)],
        ],
        scaled,
      ),
    ),
  );
};

/** To a multiple of 2^-places, by rounding the number with its exponent raised that much. */
function roundToPlaces(env: Environment, input: Bits, places: number): Computed {
  const { format, bits, magnitude } = unpack(env, input);
  const exponent = magnitude.high(format.exponentBits);
  const step = BigInt(places) << BigInt(format.precision - 1);
  // A large number has no fraction, and a denormal is far below any place.
  const large = exponent.uge(format.bias + format.precision);
  const rounded = roundToIntegral(env, large.or(exponent.eq(0)).select(bits, bits.add(step)));
  return { ...rounded, value: large.or(classify(rounded.value).zero).select(rounded.value, rounded.value.sub(step)) };
}

function inexactUnlessSuppressed({ value, flags }: Computed, immediate: number): Computed {
  return exactly(value, flags.and(flagsOf({ invalid: TRUE, inexact: field(immediate, 3) ? FALSE : TRUE })));
}

const rndscale: FloatOperation = (env, [input], { immediate }) =>
  inexactUnlessSuppressed(roundToPlaces(roundingBy(env, immediate), input, immediate >> 4), immediate);

/** What `rndscale` takes away. */
const reduce: FloatOperation = (outer, [input], { immediate }) => {
  // It never underflows, but FTZ still needs underflow to be masked.
  const flushToZero = outer.flushToZero.and(outer.masks.bit(EXCEPTION.underflow));
  const env = { ...roundingBy(outer, immediate), flushToZero, masks: constant(6, -1) };
  const a = unpack(env, input);
  const rest = firstOf(
    [
      [a.nan, () => propagateNan(env, [a])],
      [a.infinite, () => exactly(zero(a.format, FALSE))],
    ],
    () => subtract(env, a, roundToPlaces(env, input, immediate >> 4).value),
  );
  return inexactUnlessSuppressed(rest, immediate);
};

export function floatParts(): SemanticsTable {
  return {
    ...allForms('vgetexp', 1, getexp),
    ...allForms('vgetmant', 1, getmant),
    ...allForms('vscalef', 2, scalef),
    ...allForms('vrndscale', 1, rndscale),
    ...allForms('vreduce', 1, reduce),
  };
}
