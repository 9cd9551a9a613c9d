import { Concrete, constant, type UndefinedSource } from '../../core/bits/concrete.js';
import { maskOf } from '../../core/bits/operations.js';
import { hex } from '../../core/bytes.js';
import { InputError } from '../../core/diagnostic.js';
import { PAGE_SIZE, RETURN_ADDRESS, STACK, stackAround } from '../../core/layout.js';
import { LIMITS } from '../../core/limits.js';
import { contains, type Program } from '../../core/program.js';
import { RSP } from '../../core/slots.js';
import type { Expression } from '../../dsl/expression/index.js';
import { isCanonical } from '../../emulator/engines/builtin/concrete-machine.js';
import { type Call, MachineState } from '../../emulator/machine-state.js';
import { addressOfPage } from '../../emulator/memory.js';
import type { Placed } from '../buffers/buffer.js';
import { buffersAmong, inputsOf } from '../buffers/declare.js';
import { placeBuffers } from '../buffers/place.js';
import { extentIn, isNull } from '../buffers/placed.js';
import { addressOf, applyMemory, applyNamed, type MemoryPin, type Pins, sizeOf } from '../side/given.js';
import type { Subject } from '../side/subject.js';

function requireMappable({ entry, address, pieces }: MemoryPin, subject: Subject, state: MachineState): void {
  const first = addressOf(address, subject, state).known as bigint;
  const last = first + BigInt(sizeOf(pieces) - 1);
  const { mode, code } = subject.program;
  if (!isCanonical(first) || !isCanonical(last) || last >> BigInt(mode) !== 0n) {
    throw new InputError('bad-address', `no memory can be at ${hex(first)}: it is outside the address space`, entry.at);
  }
  if (code.some(({ start, end }) => first < end && last >= start)) {
    throw new InputError(
      'bad-address',
      `${hex(first)} lies on the code itself`,
      entry.at,
      'use another address, or move the code with "origin"',
    );
  }
  if (state.memory.pages.size * PAGE_SIZE > LIMITS.mappedBytes + LIMITS.programBytes) {
    throw new InputError('too-much-memory', `given.mem maps more than ${LIMITS.mappedBytes >> 20} MiB`, entry.at);
  }
}

/** A stack of the user's own gets the return address too, unless `given` puts something else there. */
function withReturnAddress(state: MachineState, pins: Pins, subject: Subject): void {
  const { mode } = subject.program;
  const pointer = state.get(RSP).value;
  if (pointer === STACK[mode].pointer || state.memory.firstUnmapped(pointer, mode / 8) !== undefined) return;
  state.memory.write(pointer, constant(mode, state.returnAddress));
  applyMemory(state, pins, subject);
}

function callOf({ returnAddress }: Pins, { program }: Subject): Call | undefined {
  if (!returnAddress) return undefined;
  const { entry, value } = returnAddress;
  if (!isCanonical(value) || program.code.some((range) => contains(range, value))) {
    throw new InputError(
      'bad-address',
      `no caller can be at ${hex(value)}`,
      entry.at,
      'use a canonical address outside the code',
    );
  }
  return { returnAddress: value };
}

const THE_LISTING: UndefinedSource = { address: RETURN_ADDRESS, mnemonic: 'the listing' };

/** Zeros there could make a wrong expectation pass. */
function leaveOmittedDataUndefined({ memory }: MachineState, { segments }: Program): void {
  const unknown = new Concrete(8 * PAGE_SIZE, 0n, maskOf(8 * PAGE_SIZE), THE_LISTING);
  for (const page of [...memory.pages.keys()].map(addressOfPage)) {
    if (!contains(memory.reserved, page)) memory.write(page, unknown);
  }
  for (const { address, bytes } of segments) memory.writeBytes(address, bytes);
}

/** An extent may be read from memory, and so what `mem` has at addresses that are already settled goes in first. */
function withBuffers(state: MachineState, pins: Pins, subject: Subject): Placed[] {
  const settled = pins.buffers.filter(
    ({ address }) => address && buffersAmong(inputsOf(address, subject), subject).length === 0,
  );
  for (const { buffer, address } of settled)
    buffer.pointer.assign?.(state, addressOf(address as Expression, subject, state).low(buffer.pointer.width));
  const memory = pins.memory.filter(({ address }) =>
    buffersAmong(inputsOf(address, subject), subject).every((used) => settled.some(({ buffer }) => buffer === used)),
  );
  applyMemory(state, { ...pins, memory }, subject);
  return placeBuffers(state, subject, pins.buffers);
}

function requireSameExtent(placed: Placed, subject: Subject, state: MachineState): void {
  const { buffer, count, rows, stride } = placed;
  const now = extentIn(buffer, subject, state);
  if (isNull(placed) || (now.count === count && now.rows === rows && now.stride === stride)) return;
  const message = `given.mem changes the extent of ${buffer.name} after it has been placed`;
  throw new InputError('bad-buffer', message, buffer.at, 'give contents under the name of their buffer');
}

/** A contract's `rsp` comes with a whole stack, as does one with a return address. Otherwise `mem` has to map one. */
function calledState(subject: Subject, pins: Pins, call: Call | undefined = callOf(pins, subject)): MachineState {
  const { program, buffers } = subject;
  const state = MachineState.atEntry(program, call);
  if (program.omitsData) leaveOmittedDataUndefined(state, program);
  applyNamed(state, pins, subject);
  const stackPointer = state.get(RSP).value;
  const isMoved = stackPointer !== (call?.stackPointer ?? STACK[program.mode].pointer);
  const hasRoom = contains(stackAround(stackPointer, program.mode), stackPointer);
  return isMoved && hasRoom && (call || buffers) ? calledState(subject, pins, { ...call, stackPointer }) : state;
}

/** The state in which an example begins. */
export function startState(subject: Subject, pins: Pins): { start: MachineState; buffers: Placed[] } {
  const state = calledState(subject, pins);
  const buffers = subject.buffers ? withBuffers(state, pins, subject) : [];
  applyMemory(state, pins, subject);
  for (const placed of buffers) requireSameExtent(placed, subject, state);
  for (const pin of pins.memory) requireMappable(pin, subject, state);
  withReturnAddress(state, pins, subject);
  return { start: state, buffers };
}
