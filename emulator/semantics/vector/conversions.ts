import type { Bits } from '../../../core/bits/bits.js';
import { constant } from '../../../core/bits/concrete.js';
import {
  convert,
  type Environment,
  EXCEPTION,
  formatOf,
  fromInteger,
  roundToIntegral,
  toInteger,
  truncating,
} from '../../float/index.js';
import type { Semantics, SemanticsTable } from '../../machine.js';
import { allForms, type FloatOperation } from './float-forms.js';
import { environmentOf, type Lane, settle } from './mxcsr.js';
import { field, immediateOf, readSources, withVex } from './operands.js';

/** Gives a result of `width` bits. */
export type Conversion = (env: Environment, value: Bits, width: number, immediate: number) => Lane;

/** An immediate's low two bits are a rounding mode, unless its bit 2 defers to MXCSR. */
export function roundingBy(env: Environment, immediate: number): Environment {
  return field(immediate, 2) ? env : { ...env, rounding: constant(2, immediate) };
}

const floatToFloat: Conversion = (env, value, width) => convert(env, value, formatOf(width));
const floatToHalf: Conversion = (env, value, width, immediate) =>
  convert(roundingBy(env, immediate), value, formatOf(width));
export const integerToFloat: Conversion = (env, value, width) => fromInteger(env, value, formatOf(width));
export const rounded: Conversion = (env, value, width) => toInteger(env, value, width);
export const truncated: Conversion = (env, value, width) => toInteger(truncating(env), value, width);

const round: FloatOperation = (env, [input], { immediate }) => {
  const { value, flags } = roundToIntegral(roundingBy(env, immediate), input);
  return { value, flags: field(immediate, 3) ? flags.and(~(1 << EXCEPTION.inexact)) : flags };
};

/** Converts as many lanes as both operands have room for, and clears the rest of the target. */
export function packed(from: number, to: number, conversion: Conversion): Semantics {
  return (m, operands) => {
    const [target] = operands;
    // A bad address faults ahead of a floating-point exception.
    m.checkWritable(target);
    const inputs = readSources(m, operands, 1)[0].lanes(from);
    const [env, immediate] = [environmentOf(m), immediateOf(operands)];
    const lanes = inputs.slice(0, target.width / to).map((input) => conversion(env, input, to, immediate));
    m.write(target, settle(m, lanes).zext(target.width));
  };
}

/** Converts the low lanes of the second source into those of the first. An integer source is one lane by default. */
export function merging(to: number, conversion: Conversion, from?: number, count: number = 1): Semantics {
  return (m, operands) => {
    const [kept, source] = readSources(m, operands, 2);
    const inputs = source.lanes(from ?? source.width).slice(0, count);
    const lanes = inputs.map((input) => conversion(environmentOf(m), input, to, 0));
    m.write(operands[0], kept.insert(0, settle(m, lanes)));
  };
}

export function toRegister(from: number, conversion: Conversion): Semantics {
  return (m, [target, source]) =>
    m.write(target, settle(m, [conversion(environmentOf(m), m.read(source).low(from), target.width, 0)]));
}

export const CONVERSIONS: SemanticsTable = {
  ...withVex({
    ...allForms('round', 1, round),
    cvtps2pd: packed(32, 64, floatToFloat),
    cvtpd2ps: packed(64, 32, floatToFloat),
    cvtss2sd: merging(64, floatToFloat, 32),
    cvtsd2ss: merging(32, floatToFloat, 64),
    cvtdq2ps: packed(32, 32, integerToFloat),
    cvtdq2pd: packed(32, 64, integerToFloat),
    cvtsi2ss: merging(32, integerToFloat),
    cvtsi2sd: merging(64, integerToFloat),
    cvtps2dq: packed(32, 32, rounded),
    cvtpd2dq: packed(64, 32, rounded),
    cvtss2si: toRegister(32, rounded),
    cvtsd2si: toRegister(64, rounded),
    cvttps2dq: packed(32, 32, truncated),
    cvttpd2dq: packed(64, 32, truncated),
    cvttss2si: toRegister(32, truncated),
    cvttsd2si: toRegister(64, truncated),
  }),
  cvtpi2ps: merging(32, integerToFloat, 32, 2),
  cvtpi2pd: packed(32, 64, integerToFloat),
  cvtps2pi: packed(32, 32, rounded),
  cvtpd2pi: packed(64, 32, rounded),
  cvttps2pi: packed(32, 32, truncated),
  cvttpd2pi: packed(64, 32, truncated),
  vcvtph2ps: packed(16, 32, floatToFloat),
  vcvtps2ph: packed(32, 16, floatToHalf),
};
