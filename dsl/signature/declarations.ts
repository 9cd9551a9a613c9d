// Reads C declarations, and keeps the structs and typedefs among them.
import { arrayOf, bytesIn, type CType, LARGEST_STRUCT, pointeeOf } from '../../core/signature.js';
import { excerpt } from '../suggest.js';
import { type Field, layOut } from './layout.js';
import { hintForUnknown, type Platform, type Refuse, SPECIFIERS, scalarType } from './scalars.js';

const NO_EFFECT = new Set(
  'volatile restrict __restrict __restrict__ register static extern inline noexcept'.split(' '),
);
const TAGS = new Set(['struct', 'union', 'class', 'enum']);
const INNERMOST_BODY = /\b(struct|union|class)\s*(\w*)\s*\{([^{}]*)\}/;
const BIT_FIELD = /^([^:]*):([^:]*)$/;
const UNNAMED = '__unnamed';

interface Declarator {
  specifiers: string[];
  name?: string;
  stars: number;
  /** What is in each pair of square brackets. */
  extents: string[];
  /** The words before the last star, or the only ones, include `const`. */
  constant: boolean;
}

/** Splits at the commas outside round brackets. */
export function splitAtCommas(list: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const character of list) {
    if (character === '(' || character === ')') depth += character === '(' ? 1 : -1;
    if (character === ',' && depth === 0) parts.push('');
    else parts[parts.length - 1] += character;
  }
  return parts;
}

export class Declarations {
  private readonly defined = new Map<string, CType>();

  /** `known` has the types of the test's compiled sides, by name. */
  constructor(
    private readonly platform: Platform,
    private readonly refuse: Refuse,
    private readonly known: ReadonlyMap<string, CType>,
  ) {}

  /** Takes in the structs and typedefs of `text`, and gives back its last statement. */
  absorb(text: string): string {
    let rest = text;
    for (;;) {
      const body = INNERMOST_BODY.exec(rest);
      const open = rest.indexOf('{');
      const end = rest.indexOf(';');
      if (end >= 0 && (open < 0 || end < open) && rest.slice(end + 1).trim() !== '') {
        this.statement(rest.slice(0, end).trim());
        rest = rest.slice(end + 1);
      } else if (body) {
        const tag = body[2] || `${UNNAMED}${this.defined.size}`;
        const type = this.struct(body[1], body[2] || '{...}', body[3]);
        this.defined.set(`${body[1]} ${tag}`, type).set(tag, type);
        rest = rest.replace(INNERMOST_BODY, `${body[1]} ${tag} `);
      } else return rest.trim();
    }
  }

  /** An argument, or a function's result and name. The type is absent for `void`. */
  parameter(text: string): { name?: string; type?: CType } {
    const declarator = this.declarator(text);
    const { name, stars, extents } = declarator;
    // An array is passed as a pointer to its elements.
    const type = this.typeOf({ ...declarator, stars: stars + Math.min(1, extents.length) });
    return { name, type };
  }

  private statement(text: string): void {
    if (/^(struct|union|class)\s+\w+$/.test(text)) return;
    if (!/^typedef\s/.test(text))
      this.refuse(`cannot read "${excerpt(text)}"`, 'before the prototype there may be structs, unions and typedefs');
    for (const { name, type } of this.fields(text.slice('typedef'.length), false))
      this.defined.set(name, { ...type, name });
  }

  private declarator(text: string): Declarator {
    const functionPointer = /^([^()]+)\(\s*\*\s*(\w*)\s*\)\s*([([])/.exec(text);
    const pointed = functionPointer?.[3] === '(' ? 'void' : functionPointer?.[1];
    const plain = functionPointer ? `${pointed} * ${functionPointer[2]}` : text;
    const all = (plain.match(/[A-Za-z_]\w*|\[[^\][]*\]|\S/g) ?? []).filter((token) => !NO_EFFECT.has(token));
    const tokens = all.filter((token) => token !== 'const');
    const shape = tokens.map((token) => (/^[A-Za-z_]/.test(token) ? 'w' : token[0])).join('');
    if (!/^w+([*&]+w?)?\[*$/.test(shape) || tokens.includes('[')) this.refuse(`cannot read "${excerpt(text.trim())}"`);
    const specifiers = tokens.filter((_, index) => shape[index] === 'w');
    const last = specifiers[specifiers.length - 1];
    const isNamed =
      specifiers.length > (TAGS.has(specifiers[0]) ? 2 : 1) && !SPECIFIERS.has(last) && !/[*&]\[*$/.test(shape);
    const name = isNamed ? specifiers.pop() : undefined;
    const extents = tokens.filter((token) => token[0] === '[').map((token) => token.slice(1, -1).trim());
    const levels = all.join(' ').split(/[*&]/);
    const constant = /\bconst\b/.test(levels.at(extents.length > 0 ? -1 : -2) ?? '');
    return { specifiers, name, stars: levels.length - 1, extents, constant };
  }

  private named(specifiers: string[]): CType | undefined {
    const name = specifiers.join(' ');
    return this.defined.get(name) ?? scalarType(specifiers, this.platform, this.refuse) ?? this.known.get(name);
  }

  private typeOf({ specifiers, stars, constant }: Declarator): CType | undefined {
    const { mode } = this.platform;
    const name = specifiers.join(' ');
    if (stars > 0) {
      const pointer = { kind: 'pointer', name: `${name} ${'*'.repeat(stars)}`, width: mode } as const;
      const target = stars > 1 ? pointer : this.named(specifiers);
      const namesake = this.known.get(pointer.name);
      const pointee = target ? pointeeOf(target, mode) : namesake?.kind === 'pointer' ? namesake.pointee : undefined;
      return { ...pointer, pointee, readOnly: constant };
    }
    const type = this.named(specifiers);
    if (type || name === 'void') return type;
    if (!TAGS.has(specifiers[0])) this.refuse(`unknown type "${name}"`, hintForUnknown(name, this.platform));
    const hint = `define it before the prototype, as in "${name} { int x, y; }; ..."`;
    return this.refuse(`${name} is passed by value, and nothing says what it holds`, hint);
  }

  /** What `int a, *b, c[2]` declares. In a struct, `d : 3` is a bit-field. */
  private fields(text: string, inStruct: boolean): Field[] {
    const [first, ...others] = splitAtCommas(text).map(
      (part) => (inStruct && BIT_FIELD.exec(part)?.slice(1)) || [part],
    );
    const leading = this.declarator(first[0]);
    const rest = others.map(([part]) => this.declarator(`${leading.specifiers.join(' ')} ${part}`));
    return [leading, ...rest].map((declarator, i) => {
      const [, bits] = [first, ...others][i];
      const isAnonymous = bits !== undefined || declarator.specifiers[1]?.startsWith(UNNAMED);
      const name = declarator.name ?? (isAnonymous ? '' : this.refuse(`"${excerpt(text.trim())}" names nothing`));
      const element = this.typeOf(declarator) ?? this.refuse(`${name} cannot be void`);
      const type = declarator.extents.reduceRight((inner, extent) => this.array(inner, extent), element);
      return bits === undefined ? { name, type } : { name, type, bits: this.bitsOf(name, type, bits.trim()) };
    });
  }

  private bitsOf(name: string, type: CType, written: string): number {
    const field = name ? `the bit-field ${name}` : 'a bit-field';
    if ((type.kind !== 'integer' && type.kind !== 'bool') || type.width > 64 || /^enum\b/.test(type.name))
      this.refuse(`${field} cannot be of type ${type.name}`, 'use a signed or unsigned integer of up to 64 bits');
    const [least, most] = [name ? 1 : 0, type.kind === 'bool' ? 1 : type.width];
    if (!/^(0|[1-9]\d*)$/.test(written) || Number(written) < least || Number(written) > most)
      this.refuse(`${field} cannot be "${excerpt(written)}" bits wide`, `write a number from ${least} to ${most}`);
    return Number(written);
  }

  private array(element: CType, extent: string): CType {
    const { mode, windows } = this.platform;
    const count = Number(extent);
    if (!Number.isInteger(count) || count < 1) this.refuse(`[${excerpt(extent)}] is not a size`, 'write a number');
    this.requireSmall(count * bytesIn(element, mode));
    return arrayOf(element, count, mode, windows);
  }

  private requireSmall(bytes: number): void {
    if (bytes > LARGEST_STRUCT) this.refuse(`a type passes the limit of ${LARGEST_STRUCT} bytes`, 'pass a pointer');
  }

  private struct(keyword: string, tag: string, body: string): CType {
    const fields = body.split(';').flatMap((text) => (text.trim() === '' ? [] : this.fields(text, true)));
    // Before its members are listed, which could be millions.
    if (keyword !== 'union')
      this.requireSmall(fields.reduce((sum, { type, bits }) => sum + (bits ?? type.width), 0) / 8);
    const type = layOut(keyword, tag, fields, this.platform, this.refuse);
    this.requireSmall(type.width / 8);
    return type;
  }
}
