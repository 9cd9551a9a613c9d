// What `buffers` and `secret` add to a claim.
import type { Bits } from '../../core/bits/bits.js';
import { InputError } from '../../core/diagnostic.js';
import { PAGE_SIZE } from '../../core/layout.js';
import type { State } from '../../core/state.js';
import { evaluateAddress, parseExpression } from '../../dsl/expression/index.js';
import { arithmetic, constantOf, equals, exactly } from '../../dsl/expression/integer.js';
import type { BufferView } from '../../dsl/expression/scope.js';
import type { Located } from '../../dsl/model.js';
import type { Buffer, Condition, Execution } from '../../prover/claim.js';
import { freeSlots } from '../../prover/start.js';
import { obligationsOf } from '../abi/obligations.js';
import { type BufferPin, bytesSpelt, contentsFor, contentsOf } from '../buffers/contents.js';
import { shapeOf } from '../buffers/view.js';
import type { MemoryPin, Pins } from '../side/given.js';
import type { Location } from '../side/location.js';
import { findBuffer, requireLocation, scopeOf } from '../side/names.js';
import { rehearsalState } from '../side/rehearsal.js';
import type { Subject } from '../side/subject.js';

/** The contents of one of `Claim.buffers`, or an argument, a member of one, or a register. */
export type Secret = { buffer: number } | { location: Location };

export function claimBuffers(subject: Subject): Buffer[] | undefined {
  return subject.buffers?.map((buffer): Buffer => {
    const { name, pointer, element, alignment, access, same, overlap, overread, optional } = buffer;
    return {
      ...{ name, elementSize: element.bytes, alignment, access, same, overlap, overread, optional },
      float: element.reading === 'float' && element.bytes <= 8,
      pointer: pointer.register ? pointer.slots[0] : (subject.convention?.args.indexOf(pointer) as number),
      shape: buffer.count === 'string' ? 'string' : (start) => shapeOf(buffer, scopeOf(subject, start)),
    };
  });
}

/** Under `buffers` each side keeps its whole convention. A condition has the name of its obligation. */
export function conventionKept(subjects: readonly Subject[], executions: readonly Execution[]): Condition[] {
  if (!subjects[0].buffers) return [];
  return subjects.flatMap((subject, i) =>
    obligationsOf(subject).map(({ name, holds }) => ({ name, holds: holds(executions[i]) })),
  );
}

function viewIn(subject: Subject, { buffer }: BufferPin, start: State): BufferView {
  return scopeOf(subject, start).buffer(buffer.name) as BufferView;
}

/** In a proof, contents that `given` has for a buffer are memory that is pinned, at an address that stays free. */
export function contentsPin(pin: BufferPin, subject: Subject): MemoryPin[] {
  const { entry, buffer, hasContents } = pin;
  if (!hasContents) return [];
  if (buffer.rows) {
    const message = `a proof cannot pin the contents of ${buffer.name}, which has rows`;
    throw new InputError(
      'bad-buffer',
      message,
      entry.at,
      `say what they are in assume, as in ${buffer.name}[0][0] == 1`,
    );
  }
  const count = constantOf(viewIn(subject, pin, rehearsalState(subject.program)).length);
  const pieces =
    count === undefined
      ? contentsOf(entry, buffer, subject, {})
      : contentsFor(entry, { buffer, count, rows: 1n, stride: 0n, because: [] }, subject, false);
  return pieces.length > 0 ? [{ entry, address: parseExpression({ text: buffer.name, at: entry.at }), pieces }] : [];
}

/** The rest of what `given` says of buffers narrows the inputs: where they lie, and that their contents fill them. */
export function bufferPinsHold(subject: Subject, { buffers }: Pins, start: State): Bits[] {
  return buffers.flatMap((pin) => {
    const { entry, buffer, address, offset, hasContents } = pin;
    const view = viewIn(subject, pin, start);
    const conditions: Bits[] = [];
    if (address) conditions.push(view.address.eq(evaluateAddress(address, scopeOf(subject, start))));
    if (offset !== undefined) conditions.push(view.address.and(PAGE_SIZE - 1).eq(offset));
    if (hasContents && view.present) conditions.push(view.present);
    if (hasContents && constantOf(view.length) === undefined) {
      const spelt = exactly(BigInt(bytesSpelt(contentsOf(entry, buffer, subject, {}), buffer) - Number(view.isString)));
      const size = arithmetic('*', view.length, exactly(BigInt(buffer.element.bytes)));
      // Text may go without its NUL.
      const isText = entry.value.kind === 'number' && !view.isString;
      conditions.push(equals(size, isText ? arithmetic('-', spelt, exactly(1n)) : spelt));
    }
    return conditions;
  });
}

export function resolveSecrets(words: readonly Located[], subject: Subject, pins: Pins): Secret[] {
  return words.map(({ text, at }): Secret => {
    const location = requireLocation(subject, text, at);
    const buffer = findBuffer(subject, text);
    const refuse = (problem: string, hint: string): never => {
      throw new InputError('bad-secret', `${location.name} cannot be a secret: ${problem}`, at, hint);
    };
    if (!location.assign) refuse('it is a result', 'name the inputs that it is computed from');
    if (/^[re]?spl?$/.test(location.register?.name ?? ''))
      refuse('it is the stack pointer', 'name an argument or a buffer');
    const pointer = subject.buffers?.find((each) =>
      each.pointer.slots.some((slot) => location.register && location.slots.includes(slot)),
    );
    if (pointer && !buffer)
      refuse(`it holds the address of ${pointer.name}`, `name ${pointer.name} to mean its contents`);
    if (
      !buffer &&
      location.register &&
      (location.register.kind === 'x87' ||
        !location.slots.some((slot) => freeSlots(subject.program.mode).includes(slot)))
    )
      refuse(
        'it starts with the same value in every run',
        'name an argument, a buffer, or a general or vector register',
      );
    if (buffer?.access === 'write')
      refuse('the function is given nothing in it', 'name the inputs that it is computed from');
    const isPinned = buffer
      ? pins.buffers.some((pin) => pin.buffer === buffer && pin.hasContents)
      : pins.named.some((pin) => pin.location === location);
    if (isPinned) refuse('given fixes its value, so no two runs differ in it', 'take it out of given');
    return buffer ? { buffer: subject.buffers?.indexOf(buffer) as number } : { location };
  });
}
