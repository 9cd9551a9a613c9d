import { Cursor, Malformed } from '../cursor.js';
import { type Encoding, IMPLICIT_CONSTANT, readForm, readUnitLength, resolve, type Value } from './forms.js';
import type { DebugSections } from './sections.js';

export const Tag = {
  array: 0x01,
  class: 0x02,
  enumeration: 0x04,
  parameter: 0x05,
  member: 0x0d,
  pointer: 0x0f,
  reference: 0x10,
  structure: 0x13,
  functionType: 0x15,
  typedef: 0x16,
  union: 0x17,
  varargs: 0x18,
  inheritance: 0x1c,
  subrange: 0x21,
  base: 0x24,
  const: 0x26,
  function: 0x2e,
  variants: 0x33,
  variable: 0x34,
  volatile: 0x35,
  restrict: 0x37,
  nullPointer: 0x3b,
  rvalueReference: 0x42,
  atomic: 0x47,
  parameterPack: 0x4108,
} as const;

/** The attributes that are kept. */
const ATTRIBUTES = {
  2: 'location',
  3: 'name',
  11: 'size',
  12: 'bitOffset',
  13: 'bitSize',
  16: 'lineTable',
  17: 'start',
  19: 'language',
  37: 'producer',
  39: 'prototyped',
  47: 'upperBound',
  49: 'origin',
  52: 'artificial',
  54: 'convention',
  55: 'count',
  56: 'memberLocation',
  57: 'column',
  58: 'file',
  59: 'line',
  60: 'declaration',
  62: 'encoding',
  71: 'specification',
  73: 'type',
  76: 'virtuality',
  107: 'dataBitOffset',
  110: 'linkageName',
  114: 'stringBase',
  115: 'addressBase',
  135: 'noReturn',
  136: 'alignment',
  139: 'defaulted',
  8199: 'linkageName',
  8455: 'vector',
} as const;

type Attribute = (typeof ATTRIBUTES)[keyof typeof ATTRIBUTES];

export interface Unit extends Encoding {
  /** All the entries of the file, by offset. */
  entries: Map<number, Entry>;
  root?: Entry;
}

/** Real chains of origins, specifications and types are a few links long; a longer one is a cycle. */
export const LONGEST_CHAIN = 64;

/** A debugging information entry. */
export class Entry {
  readonly children: Entry[] = [];
  readonly own: Partial<Record<Attribute, Value>> = {};

  constructor(
    readonly tag: number,
    readonly unit: Unit,
    readonly parent: Entry | undefined,
  ) {}

  /** This entry's attribute, or that of the entry which it completes. */
  get(attribute: Attribute): ReturnType<typeof resolve> {
    let entry: Entry | undefined = this;
    for (let links = 0; entry && links < LONGEST_CHAIN; links++) {
      if (entry.own[attribute] !== undefined) return resolve(entry.own[attribute]);
      entry = this.unit.entries.get((entry.own.origin ?? entry.own.specification) as number);
    }
    return undefined;
  }

  number(attribute: Attribute): number | undefined {
    const value = this.get(attribute);
    return typeof value === 'number' ? value : undefined;
  }

  text(attribute: Attribute): string | undefined {
    const value = this.get(attribute);
    return typeof value === 'string' ? value : undefined;
  }

  follow(attribute: Attribute): Entry | undefined {
    const value = this.get(attribute);
    if (value === undefined) return undefined;
    const entry = this.unit.entries.get(value as number);
    if (!entry) throw new Malformed('an entry refers to one that is kept elsewhere');
    return entry;
  }
}

interface Abbreviation {
  tag: number;
  hasChildren: boolean;
  fields: { attribute: Attribute | undefined; form: number; constant: number }[];
}

function readAbbreviations(cursor: Cursor): Map<number, Abbreviation> {
  const table = new Map<number, Abbreviation>();
  for (let code = cursor.leb(); code !== 0; code = cursor.leb()) {
    const abbreviation: Abbreviation = { tag: cursor.leb(), hasChildren: cursor.unsigned(1) !== 0, fields: [] };
    for (;;) {
      const [name, form] = [cursor.leb(), cursor.leb()];
      if (form === 0) break;
      const constant = form === IMPLICIT_CONSTANT ? cursor.leb(true) : 0;
      abbreviation.fields.push({ attribute: ATTRIBUTES[name as keyof typeof ATTRIBUTES], form, constant });
    }
    table.set(code, abbreviation);
  }
  return table;
}

/** The entries of every compilation unit in `.debug_info`, versions 2 to 5. */
export function readEntries(sections: DebugSections): Entry[] {
  const entries = new Map<number, Entry>();
  for (const cursor = new Cursor(sections('info')); !cursor.done; ) {
    const start = cursor.offset;
    const { end, offsetSize } = readUnitLength(cursor);
    const version = cursor.unsigned(2);
    const isCompilation = version < 5 || [1, 3].includes(cursor.unsigned(1));
    const earlySize = version >= 5 ? cursor.unsigned(1) : undefined;
    const abbreviations = cursor.unsigned(offsetSize);
    const addressSize = earlySize ?? cursor.unsigned(1);
    const unit: Unit = { sections, start, version, offsetSize, addressSize, stringBase: 0, addressBase: 0, entries };
    if (isCompilation) readUnit(cursor, end, unit, readAbbreviations(new Cursor(sections('abbrev'), abbreviations)));
    cursor.offset = end;
  }
  return [...entries.values()];
}

function readUnit(cursor: Cursor, end: number, unit: Unit, abbreviations: Map<number, Abbreviation>): void {
  let parent: Entry | undefined;
  while (cursor.offset < end) {
    const offset = cursor.offset;
    const code = cursor.leb();
    if (code === 0) {
      parent = parent?.parent;
      continue;
    }
    const abbreviation = abbreviations.get(code);
    if (!abbreviation) throw new Malformed('an entry has an unknown abbreviation');
    const entry = new Entry(abbreviation.tag, unit, parent);
    for (const { attribute, form, constant } of abbreviation.fields) {
      const value = form === IMPLICIT_CONSTANT ? constant : readForm(cursor, form, unit);
      if (attribute) entry.own[attribute] = value;
    }
    if (!unit.root) {
      unit.root = entry;
      unit.stringBase = entry.number('stringBase') ?? 0;
      unit.addressBase = entry.number('addressBase') ?? 0;
    }
    unit.entries.set(offset, entry);
    parent?.children.push(entry);
    if (abbreviation.hasChildren) parent = entry;
  }
}
