import type { Abi, Mode } from './source.js';

export type { Abi };

/** How a compiler says that a function of its making is called. */
export interface Calling {
  abi: Abi | 'thiscall';
  /** In 32-bit mode: how many of eax, edx and ecx carry arguments. */
  regparm?: number;
  /** The two differ over structs and vectors in places. */
  compiler?: 'gcc' | 'clang';
  /** The widest vector, in bits, for which the compiler had a register. */
  widestVector?: number;
  /** The function may have an attribute that says otherwise, and the compiler could not be asked. */
  doubtful?: boolean;
  /** The name of a convention that is not modelled. The other fields then mean nothing. */
  unsupported?: string;
}

/** What a pointer points to, when that has a size. */
export interface Pointee {
  bytes: number;
  alignment: number;
  scalar?: ScalarType;
}

/** Sized for the mode. `name` is how the user spelt it. */
export type ScalarType =
  | { kind: 'integer'; name: string; width: 8 | 16 | 32 | 64 | 128; signed: boolean }
  | { kind: 'bool'; name: string; width: 8 }
  | { kind: 'pointer'; name: string; width: 32 | 64; pointee?: Pointee; readOnly?: boolean }
  | { kind: 'float'; name: string; width: 32 | 64 | 80 }
  | { kind: 'vector'; name: string; width: 64 | 128 | 256 | 512 };

/** A scalar within a struct, at any depth. A bit-field is narrower than its type. */
export interface Member {
  /** What follows the struct's name to reach it: `.x`, `.inner.v[1]`. It is empty for one without a name. */
  path: string;
  /** In bits, as is `width`. */
  offset: number;
  width: number;
  type: ScalarType;
}

/** A struct, class or union. The bits that no member covers are padding. */
export interface StructType {
  kind: 'struct';
  name: string;
  width: number;
  alignment: number;
  members: Member[];
}

export type CType = ScalarType | StructType;

export interface Parameter {
  /** An unnamed parameter is called `arg1`, `arg2` and so on, by its place. */
  name: string;
  type: CType;
}

export interface Signature {
  name: string;
  parameters: Parameter[];
  /** Absent for `void`. */
  result?: CType;
}

/** The most bytes in a struct that is passed by value. */
export const LARGEST_STRUCT = 4096;

export function roundUp(value: number, unit: number): number {
  return Math.ceil(value / unit) * unit;
}

/** As `sizeof`. */
export function bytesIn({ kind, width }: CType, mode: Mode): number {
  return kind === 'float' && width === 80 ? roundUp(10, mode / 8) : width / 8;
}

/** Within a struct. Windows aligns 8-byte scalars fully in 32-bit mode too. */
export function alignmentOf(type: CType, mode: Mode, windows: boolean = false): number {
  if (type.kind === 'struct') return type.alignment;
  const bytes = bytesIn(type, mode);
  return mode === 64 || type.kind === 'vector' ? bytes : Math.min(bytes, windows ? 8 : 4);
}

export function pointeeOf(type: CType, mode: Mode): Pointee {
  const scalar = type.kind === 'struct' ? {} : { scalar: type };
  return { bytes: bytesIn(type, mode), alignment: alignmentOf(type, mode), ...scalar };
}

/** The members of a `type` that lies `offset` bits into a struct, under `path`. */
export function membersOf(type: CType, path: string, offset: number): Member[] {
  if (type.kind !== 'struct') return [{ path, offset, width: type.width, type }];
  return type.members.map((member) => ({ ...member, path: path + member.path, offset: offset + member.offset }));
}

/** An array, which is laid out and passed as a struct of its elements is. */
export function arrayOf(element: CType, count: number, mode: Mode, windows: boolean = false): StructType {
  const step = 8 * bytesIn(element, mode);
  return {
    kind: 'struct',
    name: `${element.name}[${count}]`,
    width: count * step,
    alignment: alignmentOf(element, mode, windows),
    members: Array.from({ length: count }, (_, i) => membersOf(element, `[${i}]`, i * step)).flat(),
  };
}
