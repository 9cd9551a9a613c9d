// One instruction to bytes. Instructions that differ only in their numbers share a template, which is made once.
import { hex } from '../../../core/bytes.js';
import { LastingMap } from '../../../core/lasting-map.js';
import type { Mode } from '../../../core/source.js';
import { isInverted } from '../expression.js';
import { Problem } from '../problem.js';
import { type Immediate, type Instruction, isBranch, type Memory, type Operand } from '../statements.js';
import { type Field, inspect } from './inspect.js';
import { isKeystoneAwaited, keystoneBytes } from './keystone.js';
import { type Match, matchForms, type Values } from './match.js';
import { withPrefixes } from './prefixes.js';
import { encodeMatch, WAIT } from './reference.js';

/** Where the number of an operand goes. A `relative` one is counted from the end of the instruction. */
export interface OperandField extends Field {
  operand: number;
  relative: boolean;
}

interface Template {
  bytes: number[];
  fields: OperandField[];
}

/** The shortest encoding, but one without EVEX if there is any, since more CPUs run it. */
function bestEncoding(matches: Match[], instruction: Instruction, values: Values, mode: Mode): [Match, Uint8Array] {
  const encodings: [Match, Uint8Array][] = [];
  let refusal: unknown;
  for (const match of matches) {
    try {
      encodings.push([match, encodeMatch(match, instruction, values, mode)]);
    } catch (caught) {
      refusal = caught;
    }
  }
  const cost = ([{ form }, { length }]: [Match, Uint8Array]): number => length + (form.encoding === 'evex' ? 16 : 0);
  encodings.sort((a, b) => cost(a) - cost(b));
  if (encodings.length === 0) throw refusal;
  return encodings[0];
}

/** Keystone's encoding, provided that it decodes to exactly what the reference does. */
function assembled(reference: Uint8Array, mode: Mode): Uint8Array {
  const wanted = inspect(reference, mode);
  const bytes = keystoneBytes(wanted.text, mode);
  if (bytes?.length !== reference.length) return reference;
  const got = inspect(bytes, mode);
  return got.code === wanted.code && got.text === wanted.text && got.length === wanted.length ? bytes : reference;
}

function fieldsOf(
  { form, operands }: Match,
  instruction: Instruction,
  bytes: Uint8Array,
  mode: Mode,
): Template['fields'] {
  const skipped = bytes.length > 1 && bytes[0] === WAIT ? 1 : 0;
  const { displacement, immediates } = inspect(bytes.subarray(skipped), mode);
  return operands.flatMap((operand, index) => {
    const slot = form.slots[index];
    if (operand.kind === 'register' || slot.pointer || slot.name === 'imm8_const_1' || slot.name === 'imm4_m2z')
      return [];
    const field = operand.kind === 'memory' ? displacement : immediates.shift();
    // EVEX scales a one-byte displacement, so such a template is for one displacement alone.
    if (!field || (operand.kind === 'memory' && field.size === 1 && form.encoding === 'evex')) return [];
    const relative = Boolean(operand.kind === 'memory' ? operand.relative : slot.branch);
    return {
      offset: field.offset + skipped,
      size: field.size,
      operand: instruction.operands.indexOf(operand),
      relative,
    };
  });
}

function makeTemplate(instruction: Instruction, values: Values, mode: Mode, near: boolean): Template {
  let matches = matchForms(instruction, values, mode);
  const long = matches.filter(({ form }) => form.slots[0]?.branch !== 1);
  if (near && long.length > 0) matches = long;
  const [match, reference] = bestEncoding(matches, instruction, values, mode);
  let bytes = assembled(reference, mode);
  if (instruction.prefixes.length > 0) {
    // fstenv and its kin are a wait and then another instruction, which is the one that a prefix is for.
    const wait = bytes.subarray(0, Number(bytes.length > 1 && bytes[0] === WAIT));
    bytes = bytes.subarray(wait.length);
    const prefixed = withPrefixes(instruction.prefixes, bytes, mode);
    const [before, after] = [bytes, prefixed].map((each) => inspect(each, mode));
    if (!after.valid || prefixed.length - after.length !== bytes.length - before.length) {
      const message = `"${instruction.prefixes.join(' ')}" turns this ${instruction.mnemonic} into something else`;
      throw new Problem('bad-prefix', message, 'to run exactly those bytes, give them with .byte');
    }
    bytes = Uint8Array.of(...wait, ...prefixed);
  }
  return { bytes: [...bytes], fields: fieldsOf(match, instruction, bytes, mode) };
}

/** Every value at which some field stops fitting. Numbers between the same two are encoded alike. */
const THRESHOLDS = [0n, 1n, 2n, 16n, -8n]
  .concat([8n, 16n, 32n, 64n].flatMap((bits) => [-2n, -1n, 1n, 2n].map((halves) => halves << (bits - 1n))))
  .concat(
    [16n, 32n, 64n].flatMap((bits) => [-128n, 128n].flatMap((edge) => [edge + (1n << bits), edge - (1n << bits)])),
  )
  .concat([(1n << 64n) - (1n << 31n), (1n << 31n) - (1n << 64n)])
  .sort((a, b) => (a < b ? -1 : 1));

function rangeOf(value: bigint): number {
  let [low, high] = [0, THRESHOLDS.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (value < THRESHOLDS[middle]) high = middle;
    else low = middle + 1;
  }
  return low;
}

function operandKey(operand: Operand, values: Values, vector: boolean): string {
  if (operand.kind === 'register') return operand.name;
  const value = values(operand);
  if (operand.kind === 'immediate')
    return `${vector ? `=${value}` : rangeOf(value)}${isInverted(operand.value) ? '~' : ''}`;
  const { size, segment, base, index, scale, relative, broadcast, far } = operand;
  const displacement = vector ? `=${value}` : rangeOf(value);
  return `${size}:${segment}:${base?.name}:${index?.name}:${scale}:${relative}:${broadcast}:${far}:${displacement}`;
}

const templates = new LastingMap<Template>('encodings');

function templateOf(instruction: Instruction, values: Values, mode: Mode, near: boolean): Template {
  const { mnemonic, prefixes, operands, size, addressSize, wide, mask, zeroing, rounding, encoding } = instruction;
  const parts = [mode, near, `${prefixes}`, mnemonic, size, addressSize, wide, mask, zeroing, rounding, encoding];
  for (const operand of operands) parts.push(operandKey(operand, values, mnemonic[0] === 'v'));
  const key = parts.join(' ');
  let template = templates.get(key);
  if (!template) {
    template = makeTemplate(instruction, values, mode, near);
    if (!isKeystoneAwaited()) templates.set(key, template);
  }
  return template;
}

export function writeField(bytes: Uint8Array, { offset, size }: Field, value: bigint): void {
  for (let index = 0, rest = value; index < size; index++, rest >>= 8n) bytes[offset + index] = Number(rest & 0xffn);
}

export interface Encoding {
  bytes: Uint8Array;
  fields: OperandField[];
  /** Set when a target is too far away. That may change as layout goes on, so it is not thrown. */
  outOfReach?: Problem;
}

/**
 * `values` has the value of each operand that is not a register. A branch takes its short form if it reaches, unless
 * it is to be `near`.
 */
export function encode(
  instruction: Instruction,
  values: readonly bigint[],
  address: bigint,
  mode: Mode,
  near: boolean,
): Encoding {
  const { operands } = instruction;
  const branches = operands.length === 1 && operands[0].kind === 'immediate' && isBranch(instruction);
  const shapeValue = (operand: Immediate | Memory): bigint =>
    branches || (operand.kind === 'memory' && operand.relative) ? 0n : (values[operands.indexOf(operand)] ?? 0n);
  const template = templateOf(instruction, shapeValue, mode, near && branches);
  const bytes = new Uint8Array(template.bytes);
  const { fields } = template;
  for (const field of fields) {
    const value = values[field.operand];
    const distance = field.relative ? BigInt.asIntN(mode, value - address - BigInt(bytes.length)) : value;
    writeField(bytes, field, distance);
    if (!field.relative || (distance === BigInt.asIntN(8 * field.size, distance) && value >> BigInt(mode) <= 0n))
      continue;
    if (branches && !near) return encode(instruction, values, address, mode, true);
    const reach = field.size === 1 ? '128 bytes' : '2 GiB';
    const message = `${hex(value)} is out of reach of this ${instruction.mnemonic}, which reaches ${reach} each way`;
    return { bytes, fields, outOfReach: new Problem('out-of-reach', message) };
  }
  return { bytes, fields };
}
