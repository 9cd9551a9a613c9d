// Floating-point constants in data.
import { type FloatWidth, parseFloatText } from '../../../core/float-text.js';
import { Problem, quoted } from '../problem.js';
import type { Scope } from './scope.js';

export const NASM_FLOAT: RegExp = /^__\??(Infinity|[QS]?NaN)\??__$/;
const FRACTION_BITS: Readonly<Record<number, bigint>> = { 2: 10n, 4: 23n, 8: 52n, 10: 63n };

/** Whether the text lies just halfway between two floats, where neither the GNU assembler nor NASM always rounds to even. */
function isHalfway(text: string, width: FloatWidth): boolean {
  const spare = 64 - Number(FRACTION_BITS[width / 8]) - 1;
  if (spare > 0 && BigInt.asUintN(spare, parseFloatText(text, 80) ?? 0n) === 1n << BigInt(spare - 1)) return true;
  const [, digits, fraction = '', exponent = ''] = /^([-+]?\d*)(?:\.(\d*))?(e.*)?$/i.exec(text) ?? [];
  const above = `${digits}.${fraction}${'0'.repeat(40)}1${exponent}`;
  return digits !== undefined && parseFloatText(above, width) !== parseFloatText(text, width);
}

export function floatBits(written: string, size: number, { isGnu, dialect }: Scope): bigint {
  const width = (8 * size) as FloatWidth;
  const [, sign, rest] = /^([-+]?)(.*)/.exec(written.replace(/^0[fdr](?=[-+\d.])/i, '')) as RegExpExecArray;
  const special = NASM_FLOAT.exec(rest)?.[1];
  const bits = parseFloatText(sign + (special || /^nan$/i.test(rest) ? 'inf' : rest), width);
  if (bits === undefined || (isGnu && /^0x/i.test(rest)))
    throw new Problem('bad-number', `${quoted(written)} is not a floating-point number`);
  const quiet = 1n << (FRACTION_BITS[size] - 1n);
  if (special) return bits | (special === 'Infinity' ? 0n : special === 'SNaN' ? 1n : quiet);
  if (/^nan$/i.test(rest)) return bits | (isGnu ? 2n * quiet - 1n : quiet);
  if (dialect === 'nasm' && bits === parseFloatText(`${sign}inf`, width))
    throw new Problem('bad-number', `${written} is too large for a float of ${width} bits`);
  if ((isGnu || dialect === 'nasm') && isHalfway(sign + rest, width))
    throw new Problem('unsupported-directive', `${written} lies halfway between two floats`, 'write its bits');
  return bits;
}
