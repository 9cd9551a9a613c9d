// Where a compiler puts the members of a struct or a union.
import {
  alignmentOf,
  bytesIn,
  type CType,
  type Member,
  membersOf,
  roundUp,
  type StructType,
} from '../../core/signature.js';
import type { Platform, Refuse } from './scalars.js';

export interface Field {
  /** Empty for an anonymous struct, and for a bit-field that is only padding. */
  name: string;
  type: CType;
  /** Of a bit-field. */
  bits?: number;
}

/** Offsets and sizes are in bits. */
class Packer {
  readonly members: Member[] = [];
  /** The bit-fields that have no name. */
  readonly fillers: { offset: number; width: number }[] = [];
  size = 0;
  alignment = 8;
  /** Windows gives a run of bit-fields of one size a whole unit of that size. This is what is left of it. */
  private unit: { width: number; next: number } | undefined;

  constructor(
    private readonly platform: Platform,
    private readonly isUnion: boolean,
  ) {}

  add({ name, type, bits }: Field): void {
    const { mode, windows } = this.platform;
    const alignment = 8 * alignmentOf(type, mode, windows);
    if (bits === undefined) {
      this.members.push(...membersOf(type, name && `.${name}`, this.take(8 * bytesIn(type, mode), alignment)));
      return;
    }
    const offset = windows ? this.inUnit(type.width, alignment, bits) : this.packed(type.width, alignment, bits);
    if (name) {
      this.alignment = Math.max(this.alignment, alignment);
      this.members.push({ ...membersOf(type, `.${name}`, offset)[0], width: bits });
    } else if (bits > 0) this.fillers.push({ offset, width: bits });
  }

  private take(width: number, alignment: number): number {
    const offset = this.isUnion ? 0 : roundUp(this.size, alignment);
    this.size = Math.max(this.size, offset + width);
    this.alignment = Math.max(this.alignment, alignment);
    this.unit = undefined;
    return offset;
  }

  /** System V uses the next free bits, if they lie within one aligned value of the field's type. */
  private packed(width: number, alignment: number, bits: number): number {
    const fits = bits > 0 && (this.size % alignment) + bits <= width;
    const offset = this.isUnion ? 0 : fits ? this.size : roundUp(this.size, alignment);
    this.size = Math.max(this.size, offset + bits);
    return offset;
  }

  private inUnit(width: number, alignment: number, bits: number): number {
    if (bits === 0) return this.unit ? this.take(0, alignment) : this.size;
    if (this.unit?.width !== width || this.unit.next + bits > this.size)
      this.unit = { width, next: this.take(width, alignment) };
    this.unit.next += bits;
    return this.unit.next - bits;
  }
}

export function layOut(
  keyword: string,
  tag: string,
  fields: readonly Field[],
  platform: Platform,
  refuse: Refuse,
): StructType {
  const name = `${keyword} ${tag}`;
  if (keyword === 'union' && platform.windows && fields.some(({ bits }) => bits !== undefined))
    refuse(`compilers for Windows differ over the bit-fields of ${name}`, 'put them in a struct within it');
  const packer = new Packer(platform, keyword === 'union');
  for (const field of fields) packer.add(field);
  const { members, fillers, size, alignment } = packer;
  if (members.length === 0) refuse(`${name} is empty`, 'give it a member');
  const width = roundUp(size, alignment);
  // gcc counts such bits as an integer when it chooses a register, and clang does not.
  const unit = Math.min(alignment, 64);
  const holdsInteger = (start: number): boolean =>
    members.some(
      ({ offset, width, type: { kind } }) =>
        kind !== 'float' && kind !== 'vector' && offset < start + unit && start < offset + width,
    );
  const isInRegisters = platform.mode === 64 && !platform.windows && width <= 128;
  for (const filler of isInRegisters ? fillers : []) {
    for (let start = filler.offset - (filler.offset % unit); start < filler.offset + filler.width; start += unit) {
      if (!holdsInteger(start))
        refuse(`compilers may pass ${name} differently, because of its bit-field without a name`, 'give that a name');
    }
  }
  return { kind: 'struct', name, width, alignment: alignment / 8, members };
}
