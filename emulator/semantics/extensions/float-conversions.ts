// Conversions of unsigned and 64-bit integers, and bfloat16.
import type { Bits } from '../../../core/bits/bits.js';
import { join } from '../../../core/bits/combine.js';
import { constant, TRUE } from '../../../core/bits/concrete.js';
import { flagsOf } from '../../float/environment.js';
import {
  classify,
  EXCEPTION,
  formatOf,
  fromInteger,
  fusedMultiplyAdd,
  sseEnvironment,
  toInteger,
  truncating,
} from '../../float/index.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import {
  type Conversion,
  integerToFloat,
  merging,
  packed,
  rounded,
  toRegister,
  truncated,
} from '../vector/conversions.js';
import { binary, lanewiseOfThree, mapLanes, readSources } from '../vector/operands.js';

const unsignedToFloat: Conversion = (env, value, width) =>
  fromInteger(env, value.zext(value.width + 1), formatOf(width));

/** What does not fit is invalid, and gives the greatest integer. */
const roundedUnsigned: Conversion = (env, input, width) => {
  const { value, flags } = toInteger(env, input, width + 1);
  const invalid = value.msb().or(flags.bit(EXCEPTION.invalid));
  return { value: invalid.select(-1, value.low(width)), flags: invalid.select(flagsOf({ invalid: TRUE }), flags) };
};
const truncatedUnsigned: Conversion = (env, input, width, immediate) =>
  roundedUnsigned(truncating(env), input, width, immediate);

function toIntegers(prefix: string, signed: Conversion, unsigned: Conversion): SemanticsTable {
  const from = (letter: string, width: number): SemanticsTable => ({
    [`${prefix}p${letter}2qq`]: packed(width, 64, signed),
    [`${prefix}p${letter}2udq`]: packed(width, 32, unsigned),
    [`${prefix}p${letter}2uqq`]: packed(width, 64, unsigned),
    [`${prefix}s${letter}2usi`]: toRegister(width, unsigned),
  });
  return { ...from('s', 32), ...from('d', 64) };
}

function toFloats(letter: string, width: number): SemanticsTable {
  return {
    [`vcvtqq2p${letter}`]: packed(64, width, integerToFloat),
    [`vcvtudq2p${letter}`]: packed(32, width, unsignedToFloat),
    [`vcvtuqq2p${letter}`]: packed(64, width, unsignedToFloat),
    [`vcvtusi2s${letter}`]: merging(width, unsignedToFloat),
  };
}

/** The bfloat16 instructions ignore MXCSR: they round to nearest, take denormals as zero, and raise nothing. */
const BFLOAT_MXCSR = 0x9fc0;

function toBfloats(floats: Bits): Bits {
  return mapLanes(floats, 32, (float) => {
    const { nan, denormal, sign } = classify(float);
    const nearest = float.add(0x7fff).add(float.bit(16).zext(32)).high(16);
    return nan.select(float.high(16).or(0x40), denormal.select(sign.concat(constant(15, 0)), nearest));
  });
}

const cvtneps2bf16: Semantics = (m, operands) =>
  m.write(operands[0], toBfloats(readSources(m, operands, 1)[0]).zext(operands[0].width));

/** The upper pair is added first. */
function dpbf16ps(sum: Bits, a: Bits, b: Bits): Bits {
  const env = sseEnvironment(constant(32, BFLOAT_MXCSR));
  const widened = (pair: Bits, at: number): Bits => join([constant(16, 0), pair.extract(at, 16)]);
  return [16, 0].reduce((total, at) => fusedMultiplyAdd(env, widened(a, at), widened(b, at), total).value, sum);
}

export function floatConversions(): SemanticsTable {
  return {
    ...toIntegers('vcvt', rounded, roundedUnsigned),
    ...toIntegers('vcvtt', truncated, truncatedUnsigned),
    ...toFloats('s', 32),
    ...toFloats('d', 64),
    vcvtneps2bf16: cvtneps2bf16,
    vcvtne2ps2bf16: binary((high, low) => toBfloats(high.concat(low))),
    vdpbf16ps: lanewiseOfThree(32, dpbf16ps),
  };
}
