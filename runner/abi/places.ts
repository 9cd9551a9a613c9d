// Where a value may be put in a call. Offsets are in bytes from the starting stack pointer.
import { REGISTERS, type Register } from '../../core/registers.js';
import { alignmentOf, bytesIn, type Calling, type CType, roundUp, type Signature } from '../../core/signature.js';
import type { Mode } from '../../core/source.js';
import { type Location, locationOf } from '../side/location.js';

/** The low `width` bits of a register hold those of a value from bit `offset` up. */
export interface Part {
  register: Location;
  offset: number;
  width: number;
}

export type DirectPlace = { parts: Part[] } | { offset: number };

/** Memory of the caller's, whose address is passed. It starts at the first multiple of `alignment` from `offset`. */
export interface IndirectPlace {
  offset: number;
  alignment: number;
  pointer: DirectPlace;
}

export type Place = DirectPlace | IndirectPlace;

export interface Layout {
  args: Place[];
  result?: { parts: Part[] } | IndirectPlace;
  /** Bytes of arguments that the function's `ret` removes. */
  pops: number;
}

export interface Call {
  signature: Signature;
  calling: Calling;
  /** In 32-bit mode, Windows has rules of its own for structs. */
  windows: boolean;
  stack: ArgumentStack;
  refuse(message: string, hint?: string): never;
}

export function register(name: string): Location {
  return locationOf(REGISTERS.get(name) as Register);
}

export function registers(names: string): Location[] {
  return names.split(' ').map(register);
}

export function vectorRegister(index: number, width: number): Location {
  return register(`${width > 256 ? 'z' : width > 128 ? 'y' : 'x'}mm${index}`);
}

/** A value spread over registers, from the lowest part up. */
export function inRegisters(holders: Location[], width: number): { parts: Part[] } {
  const each = holders[0].width;
  return {
    parts: holders.map((holder, i) => ({
      register: holder,
      offset: i * each,
      width: Math.min(each, width - i * each),
    })),
  };
}

/** The size of a struct that Microsoft's conventions treat as an integer. */
export function isIntegerSized({ width }: CType): boolean {
  return width === 8 || width === 16 || width === 32 || width === 64;
}

/** Hands out the stack above the return address. */
export class ArgumentStack {
  readonly start: number;
  end: number;
  /** What the address of the first argument must be a multiple of. */
  alignment = 16;

  constructor(private readonly mode: Mode) {
    this.start = mode / 8;
    this.end = this.start;
  }

  take(bytes: number, alignment: number = this.start): { offset: number } {
    const offset = this.start + roundUp(this.end - this.start, Math.max(alignment, this.start));
    this.end = offset + roundUp(bytes, this.start);
    this.alignment = Math.max(this.alignment, alignment);
    return { offset };
  }

  /**
   * Room for a value that is passed by address. Take it after all the arguments. It is no better aligned than it has
   * to be, so that code which counts on more goes wrong.
   */
  takeRoom(type: CType, pointer: DirectPlace, least: number = 1): IndirectPlace {
    const alignment = Math.max(least, alignmentOf(type, this.mode));
    const slack = alignment === 16 ? 0 : alignment;
    const { offset } = this.take(bytesIn(type, this.mode) + slack, 16);
    return { offset: alignment < 16 ? offset + slack : offset, alignment, pointer };
  }
}
