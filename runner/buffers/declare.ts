// Checks `let` and `buffers` against a side's signature, and fills in what they leave out.
import { InputError, type Position } from '../../core/diagnostic.js';
import { LIMITS } from '../../core/limits.js';
import type { ScalarType } from '../../core/signature.js';
import { RSP } from '../../core/slots.js';
import { type Expression, evaluateInteger, namesIn, parseExpression } from '../../dsl/expression/index.js';
import type { ElementType } from '../../dsl/expression/scope.js';
import type { BufferSpec, Definition, Located } from '../../dsl/model.js';
import { didYouMean } from '../../dsl/suggest.js';
import type { Location } from '../side/location.js';
import { findBuffer, findLocation, type Names, requireLocation, scopeOf } from '../side/names.js';
import { rehearsalState } from '../side/rehearsal.js';
import type { DeclaredBuffer } from './buffer.js';

function refuse(message: string, at: Position, hint: string): never {
  throw new InputError('bad-buffer', message, at, hint);
}

export function declareDefinitions(written: readonly Definition[], side: Names): Map<string, Expression> {
  const definitions = new Map<string, Expression>();
  for (const { name, at, value } of written) {
    const taken = findLocation(side, name);
    if (taken && (taken.register || taken.name === name)) {
      const message = `"${name}" is already ${taken.register ? 'a register' : 'a name in the signature'}`;
      throw new InputError('bad-name', message, at, 'choose another name');
    }
    const expression = parseExpression(value);
    const early = namesIn(expression).find(
      (used) => !definitions.has(used) && written.some((each) => each.name === used),
    );
    if (early) {
      const message = `${name} uses ${early === name ? 'itself' : `${early}, which is defined after it`}`;
      throw new InputError('bad-name', message, value.at, 'a name may use only those above it');
    }
    definitions.set(name, expression);
  }
  return definitions;
}

function pointerOf({ name, at }: BufferSpec, side: Names): Location {
  const location = requireLocation(side, name, at);
  const { register, target, slots } = location;
  const args = side.convention?.args ?? [];
  if (target.kind === 'typed') {
    if (!args.includes(location))
      refuse(`${name} is not an argument`, at, 'a buffer is what a pointer argument points to');
    if (target.type.kind === 'pointer') return location;
    refuse(
      `${name} is not a pointer: its type is ${target.type.name}`,
      at,
      'name the pointer, with the count as its value',
    );
  }
  const { mode } = side.program;
  if (register?.kind !== 'gpr' || register.width !== mode || slots[0] === RSP)
    refuse(`${name} is not a pointer`, at, `use a ${mode}-bit general register other than the stack pointer`);
  const carried = args.find((argument) => argument.slots.includes(slots[0]));
  if (carried) refuse(`${name} carries the argument ${carried.name}`, at, `name the buffer ${carried.name}`);
  return location;
}

function readingOf(type: ScalarType | undefined): ElementType['reading'] {
  return type?.kind === 'float' ? 'float' : type?.kind === 'integer' && type.signed ? 'signed' : 'unsigned';
}

function elementOf({ type }: BufferSpec, { target }: Location): ElementType & { alignment: number } {
  const pointee = target.kind === 'typed' && target.type.kind === 'pointer' ? target.type.pointee : undefined;
  if (type || !pointee) {
    const width = Number(type?.slice(1) ?? 8);
    const reading = type?.[0] === 'f' ? 'float' : type?.[0] === 'i' ? 'signed' : 'unsigned';
    return { bytes: width / 8, width, reading, alignment: width / 8 };
  }
  const { bytes, scalar, alignment } = pointee;
  return { bytes, width: scalar?.width ?? 8 * bytes, reading: readingOf(scalar), alignment };
}

/** The names that an expression takes from the side, through any definitions. */
export function inputsOf(expression: Expression, { definitions }: Names): string[] {
  const names = new Set(namesIn(expression));
  for (const name of names) {
    const definition = definitions?.get(name);
    for (const used of definition ? namesIn(definition) : []) names.add(used);
  }
  return [...names].filter((name) => !definitions?.has(name));
}

function declare(spec: BufferSpec, pointers: Location[], index: number, side: Names): DeclaredBuffer {
  const pointer = pointers[index];
  const { name, target } = pointer;
  if (pointers.indexOf(pointer) < index) refuse(`${name} is declared twice`, spec.at, 'keep one of them');
  const { alignment, ...element } = elementOf(spec, pointer);
  if (spec.count === 'string' && element.bytes !== 1)
    refuse(`${name} is a string, so its elements are bytes`, spec.at, 'add "type: u8", or give a count');
  const placeOf = ({ text, at }: Located): number => {
    const place = pointers.indexOf(findLocation(side, text) as Location);
    const others = pointers.filter((each) => each !== pointer).map((each) => each.name);
    if (place >= 0 && place !== index) return place;
    return refuse(`"${text}" is not another buffer`, at, didYouMean(text, others) ?? 'name one that buffers declares');
  };
  const count = spec.count === 'string' ? spec.count : parseExpression(spec.count);
  const rows = spec.rows && spec.stride && { count: parseExpression(spec.rows), stride: parseExpression(spec.stride) };
  const expressions = [...(count === 'string' ? [] : [count]), ...(rows ? [rows.count, rows.stride] : [])];
  const onResult = expressions.find((each) => inputsOf(each, side).some((used) => /^return\b/i.test(used)));
  if (onResult) {
    const hint = 'give the most that the function may touch, and say the rest in ensure';
    refuse(`the extent of ${name} depends on the result, and must be known before the call`, onResult.at, hint);
  }
  const isConst = target.kind === 'typed' && target.type.kind === 'pointer' && target.type.readOnly;
  return {
    name,
    at: spec.at,
    pointer,
    element,
    count,
    rows,
    inputs: [...new Set(expressions.flatMap((each) => inputsOf(each, side)))],
    alignment: spec.align ?? alignment,
    access: spec.access ?? (isConst ? 'read' : 'both'),
    same: spec.same.map(placeOf),
    overlap: spec.overlap.map(placeOf),
    overread: spec.overread,
    optional: spec.optional,
  };
}

/** Evaluates the extent once, which shows up unknown names, circles, and sizes that no input could make do with. */
function rehearse(buffer: DeclaredBuffer, side: Names): void {
  const { name, count, rows, element } = buffer;
  const scope = scopeOf(side, rehearsalState(side.program));
  let bytes = BigInt(element.bytes);
  for (const expression of [count, rows?.count]) {
    if (!expression || expression === 'string') continue;
    const { least, most } = evaluateInteger(expression, scope).value;
    if (most < 0n) refuse(`"${expression.text}" is always negative`, expression.at, 'give a count of 0 or more');
    bytes *= least > 0n ? least : 0n;
  }
  if (rows) evaluateInteger(rows.stride, scope);
  if (bytes <= LIMITS.mappedBytes) return;
  const message = `${name} has at least ${bytes} bytes, which is past the limit of ${LIMITS.mappedBytes >> 20} MiB`;
  throw new InputError('buffer-too-large', message, buffer.at, 'give it a smaller count, or one that is an argument');
}

export function declareBuffers(specs: readonly BufferSpec[], side: Names): DeclaredBuffer[] {
  const pointers = specs.map((spec) => pointerOf(spec, side));
  const buffers = specs.map((spec, index) => declare(spec, pointers, index, side));
  for (const buffer of buffers) rehearse(buffer, { ...side, buffers });
  return buffers;
}

/** The other buffers whose address, length or contents an expression may use. */
export function buffersAmong(names: readonly string[], side: Names): DeclaredBuffer[] {
  return names.flatMap((name) => findBuffer(side, name) ?? []);
}
