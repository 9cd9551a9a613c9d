// C types, from the entries that describe them.
import {
  alignmentOf,
  arrayOf,
  bytesIn,
  type CType,
  LARGEST_STRUCT,
  type Member,
  membersOf,
  type Pointee,
  pointeeOf,
  type ScalarType,
  type StructType,
} from '../../../core/signature.js';
import type { Mode } from '../../../core/source.js';
import { Cursor, Malformed } from '../cursor.js';
import { type Entry, LONGEST_CHAIN, Tag } from './entries.js';

const Encoding = { boolean: 2, float: 4, signed: 5, signedChar: 6, unsigned: 7, unsignedChar: 8, utf: 16 } as const;
const SIGNED: readonly unknown[] = [Encoding.signed, Encoding.signedChar];
const UNSIGNED: readonly unknown[] = [Encoding.unsigned, Encoding.unsignedChar, Encoding.utf];
const QUALIFIERS: readonly number[] = [Tag.const, Tag.volatile, Tag.restrict, Tag.atomic];
const POINTERS: readonly number[] = [Tag.pointer, Tag.reference, Tag.rvalueReference, Tag.nullPointer];
const STRUCTS: readonly number[] = [Tag.structure, Tag.class, Tag.union];
const KEYWORDS: Readonly<Record<number, string>> = {
  [Tag.structure]: 'struct',
  [Tag.class]: 'class',
  [Tag.union]: 'union',
  [Tag.enumeration]: 'enum',
};
const PASSED_BY_REFERENCE = 4;
const DEFAULTED_IN_CLASS = 1;

/** A type that no signature can hold. The message completes "which ...". */
export class Unpassable extends Error {}

/** The type, and each type that it is made from, outermost first. */
function chainOf(type: Entry | undefined): Entry[] {
  const chain: Entry[] = [];
  for (let link = type; link; link = link.follow('type')) {
    if (chain.push(link) > LONGEST_CHAIN) throw new Malformed('a type is defined by itself');
  }
  return chain;
}

function spellChain([type, ...rest]: Entry[]): string {
  if (!type) return 'void';
  if (type.tag === Tag.const && rest[0]?.tag !== Tag.pointer) return `const ${spellChain(rest)}`;
  if (QUALIFIERS.includes(type.tag)) return spellChain(rest);
  if (type.tag === Tag.functionType) return 'void';
  if (type.tag === Tag.array) return `${spellChain(rest)}[]`;
  if (type.tag === Tag.pointer) return `${spellChain(rest)} *`.replace('* *', '**');
  if (type.tag === Tag.reference || type.tag === Tag.rvalueReference) return `${spellChain(rest)} &`;
  // gcc has "long unsigned int" for what people write as "unsigned long".
  const name = type
    .text('name')
    ?.replace(/^(short|long long|long|__int128) unsigned/, 'unsigned $1')
    .replace(/(short|long) int$/, '$1');
  return [KEYWORDS[type.tag], name].filter(Boolean).join(' ') || 'an unnamed type';
}

export function spell(type: Entry | undefined): string {
  return spellChain(chainOf(type));
}

/** The qualifiers and other names that a type has, and then the entry that says what it is; nothing for `void`. */
function unwrap(type: Entry | undefined): [wrappers: Entry[], underlying: Entry | undefined] {
  const chain = chainOf(type);
  const isWrapper = ({ tag, own }: Entry): boolean =>
    QUALIFIERS.includes(tag) || tag === Tag.typedef || (tag === Tag.enumeration && own.type !== undefined);
  const end = chain.findIndex((link) => !isWrapper(link));
  return end < 0 ? [chain, undefined] : [chain.slice(0, end), chain[end]];
}

export function isVoid(type: Entry | undefined): boolean {
  return unwrap(type)[1] === undefined;
}

/** The alignment that an attribute on a typedef asks for. */
function askedAlignment(type: Entry | undefined): number | undefined {
  return unwrap(type)[0]
    .find(({ own }) => own.alignment !== undefined)
    ?.number('alignment');
}

function baseType(type: Entry, name: string): ScalarType {
  const width = 8 * (type.number('size') ?? 0);
  const encoding = type.number('encoding') ?? Encoding.signed;
  const baseName = type.text('name') ?? '';
  if (encoding === Encoding.boolean && width === 8) return { kind: 'bool', name, width };
  if (encoding === Encoding.float) {
    if (width === 32 || width === 64) return { kind: 'float', name, width };
    if (/^(long double|_Float64x|__float80)$/.test(baseName)) return { kind: 'float', name, width: 80 };
  }
  const signed = SIGNED.includes(encoding);
  const isInteger = (signed || UNSIGNED.includes(encoding)) && !/_(Bit|Ext)Int/.test(baseName);
  const isStandard = width === 8 || width === 16 || width === 32 || width === 64 || width === 128;
  if (isInteger && isStandard) return { kind: 'integer', name, width, signed };
  throw new Unpassable('is not a type that a signature can hold');
}

function extentsOf(array: Entry): number[] {
  const ranges = array.children.filter(({ tag }) => tag === Tag.subrange);
  return ranges.map((range) => range.number('count') ?? (range.number('upperBound') ?? -1) + 1);
}

/** In bits. DWARF 2 wrote the offset as an expression, and before DWARF 4 a bit-field counted from its top end. */
function offsetOf(member: Entry, type: CType): number {
  const location = member.get('memberLocation') ?? 0;
  const start = 8 * (location instanceof Uint8Array ? new Cursor(location, 1).leb() : Number(location));
  const fromTop = member.number('bitOffset');
  if (fromTop === undefined) return member.number('dataBitOffset') ?? start;
  return start + 8 * (member.number('size') ?? type.width / 8) - fromTop - (member.number('bitSize') ?? 0);
}

/** C++ passes an object by address when copying or destroying it runs code. */
function needsCodeToCopy(type: Entry): boolean {
  if (type.number('convention') !== undefined) return type.number('convention') === PASSED_BY_REFERENCE;
  const name = type.text('name')?.replace(/<.*/, '');
  return type.children.some((child) => {
    if (child.own.virtuality) return true;
    if (child.tag !== Tag.function || child.own.artificial || child.own.defaulted === DEFAULTED_IN_CLASS) return false;
    if (child.text('name')?.startsWith('~')) return true;
    const [, reference] = unwrap(child.children.filter(({ tag }) => tag === Tag.parameter)[1]?.follow('type'));
    const isReference = reference?.tag === Tag.reference || reference?.tag === Tag.rvalueReference;
    return child.text('name') === name && isReference && unwrap(reference.follow('type'))[1] === type;
  });
}

export class TypeReader {
  constructor(private readonly mode: Mode) {}

  /** Throws Unpassable. */
  typeOf(entry: Entry | undefined, depth: number = 0): CType {
    const [name, [, type]] = [spell(entry), unwrap(entry)];
    if (depth > LONGEST_CHAIN) throw new Malformed('a type holds itself');
    if (type && POINTERS.includes(type.tag)) {
      return { kind: 'pointer', name, width: this.mode, ...(depth === 0 ? this.targetOf(type.follow('type')) : {}) };
    }
    if (type?.tag === Tag.array) return this.array(type, name, depth);
    if (type && STRUCTS.includes(type.tag)) return this.struct(type, name, depth);
    if (type?.tag === Tag.base || type?.tag === Tag.enumeration) return baseType(type, name);
    throw new Unpassable('is not a type that a signature can hold');
  }

  /** What a pointer to this type would say of it. */
  targetOf(entry: Entry | undefined): { pointee?: Pointee; readOnly: boolean } {
    const [wrappers, type] = unwrap(entry);
    // A pointer to an array counts in the array's elements.
    const element = type?.tag === Tag.array && !type.own.vector ? this.targetOf(type.follow('type')) : undefined;
    const readOnly = wrappers.some(({ tag }) => tag === Tag.const) || (element?.readOnly ?? false);
    if (element) return { ...element, readOnly };
    try {
      const pointee = pointeeOf(this.typeOf(entry, 1), this.mode);
      return { pointee: { ...pointee, alignment: askedAlignment(entry) ?? pointee.alignment }, readOnly };
    } catch (caught) {
      if (!(caught instanceof Unpassable)) throw caught;
      const bytes = type?.number('size');
      return bytes
        ? { pointee: { bytes, alignment: Math.min(bytes & -bytes, this.mode / 8) }, readOnly }
        : { readOnly };
    }
  }

  private array(type: Entry, name: string, depth: number): CType {
    const [element, extents] = [this.typeOf(type.follow('type'), depth + 1), extentsOf(type)];
    const bytes = extents.reduce((all, extent) => all * extent, bytesIn(element, this.mode));
    if (bytes > LARGEST_STRUCT) throw new Unpassable(`is larger than the limit of ${LARGEST_STRUCT} bytes`);
    if (!type.own.vector) return extents.reduceRight((inner, extent) => arrayOf(inner, extent, this.mode), element);
    const width = 8 * bytes;
    if (width === 64 || width === 128 || width === 256 || width === 512) return { kind: 'vector', name, width };
    throw new Unpassable('is a vector of a size that no register has');
  }

  private struct(type: Entry, name: string, depth: number): StructType {
    const bytes = type.number('size');
    if (bytes === undefined) throw new Unpassable('the debug information does not describe');
    if (bytes > LARGEST_STRUCT) throw new Unpassable(`is larger than the limit of ${LARGEST_STRUCT} bytes`);
    if (needsCodeToCopy(type)) throw new Unpassable('has a copy constructor, a destructor or virtual functions');
    if (type.children.some(({ tag }) => tag === Tag.variants)) throw new Unpassable('has variants');
    const members: Member[] = [];
    let alignment = 1;
    for (const child of type.children) {
      if ((child.tag !== Tag.member && child.tag !== Tag.inheritance) || child.own.declaration) continue;
      const field = this.typeOf(child.follow('type'), depth + 1);
      const [offset, width, fieldName] = [offsetOf(child, field), child.number('bitSize'), child.text('name')];
      const found = membersOf(field, fieldName ? `.${fieldName}` : '', offset);
      members.push(...(width === undefined ? found : [{ ...found[0], width }]));
      // DWARF does not say that a struct is packed, but its offsets and size show it.
      let own = child.number('alignment') ?? askedAlignment(child.follow('type')) ?? alignmentOf(field, this.mode);
      while (own > 1 && (bytes % own !== 0 || (width === undefined && offset % (8 * own) !== 0))) own /= 2;
      alignment = Math.max(alignment, own);
    }
    if (members.length === 0 && depth === 0) throw new Unpassable('is empty');
    return { kind: 'struct', name, width: 8 * bytes, alignment: type.number('alignment') ?? alignment, members };
  }
}
