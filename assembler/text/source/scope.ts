// What has been read so far, and what names mean at this point in the text.
import { grouped } from '../../../core/count.js';
import { type Diagnostic, type Position, warning } from '../../../core/diagnostic.js';
import type { Mode, Syntax } from '../../../core/source.js';
import { binary, type Expression, evaluate, symbol } from '../expression.js';
import { Problem, quoted } from '../problem.js';
import { type Content, internalName, type Section, type Statement, type Unit } from '../statements.js';
import { Tokens } from './tokens.js';

/** `plain` is Intel syntax with no sign of which assembler it is for, and `intel` is the GNU assembler's. */
export type Dialect = Syntax | 'plain';

export const GOT = '_GLOBAL_OFFSET_TABLE_';
const MOST_EXPANDED = 250_000;
const READ_ONLY = /^(__DATA(_CONST)?,\s*|__TEXT,\s*)?[._]*(l?ro?data|const|literal|cstring|got$|data\.rel\.ro)/i;

export function isReadOnlyByName(section: string): boolean {
  return READ_ONLY.test(section);
}

const TEXT: Section = { kind: 'section', name: '.text', holds: 'mixed' };

export class Scope implements Unit {
  readonly statements: Statement[] = [];
  readonly functions = new Set<string>();
  readonly imports = new Set<string>();
  readonly diagnostics: Diagnostic[] = [];
  /** The size of each MASM variable, which an operand that names it takes on. */
  readonly sizes = new Map<string, number>();
  /** The size that IDA gives each stack offset, likewise. */
  readonly typedOffsets = new Map<string, number>();
  /** The symbols that need an entry in the global offset table. */
  readonly tableEntries = new Set<string>();
  /** The statement being read. */
  at: Position;
  section: Section = TEXT;
  previousSection: Section = TEXT;
  readonly sectionStack: Section[] = [];
  compiled = false;
  isListing = false;
  /** Nothing declared the mode, and the text does not plainly need 64 bits. */
  isModeGuessed = false;
  /** Something shows that the text is for the GNU assembler. Its dialect alone may be just what the user called it. */
  isGnu = false;
  /** It has said `.intel_syntax`. */
  hasSyntaxDirective = false;
  showsRelocations = false;
  /** NASM's `default rel`. */
  relativeByDefault = false;

  /** The labels of the MASM procedure being read that an earlier one also has, and their new names. */
  private procedureLabels = new Map<string, string>();
  /** The latest value of each name that `=` or `equ` has set. */
  private readonly equates = new Map<string, Expression>();
  private readonly defined = new Map<string, Position>();
  /** How many times each numbered label has been defined. */
  private readonly numbered = new Map<string, number>();
  /** The label that NASM's `.local` labels belong to. */
  private owner = '';
  private expanded = 0;
  private serial = 0;
  private hereName: string | undefined;

  constructor(
    public dialect: Dialect,
    readonly mode: Mode,
    at: Position,
  ) {
    this.at = at;
  }

  get rawStrings(): boolean {
    return this.dialect === 'nasm' || this.dialect === 'masm';
  }

  tokens(text: string): Tokens {
    return new Tokens(text, this.rawStrings);
  }

  begin(at: Position): void {
    this.at = at;
    this.hereName = undefined;
  }

  add(content: Content): void {
    this.statements.push(Object.assign(content, { at: this.at }));
  }

  /** Counts statements that repeats and macros are about to make, and will make `times` in all. */
  spend(statements: number, times: number = 1): void {
    const expected = this.expanded + statements * times;
    this.expanded += statements;
    if (expected <= MOST_EXPANDED) return;
    const message = `repeats and macros pass the limit of ${grouped(MOST_EXPANDED)} statements`;
    throw new Problem('program-too-large', message, 'for data, use .fill, times or dup');
  }

  warn(code: string, message: string, hint?: string): void {
    this.diagnostics.push(warning(code, message, this.at, hint));
  }

  enter(section: Omit<Section, 'kind'>): void {
    [this.previousSection, this.section] = [
      this.section,
      { readOnly: isReadOnlyByName(section.name), ...section, kind: 'section' },
    ];
    this.add({ ...this.section });
  }

  enterProcedure(labels: readonly string[]): void {
    const taken = labels.filter((name) => this.defined.has(name));
    this.procedureLabels = new Map(taken.map((name) => [name, internalName(name, this.serial++)]));
  }

  isDefined(name: string): boolean {
    return this.defined.has(name);
  }

  private define(name: string): string {
    const earlier = this.defined.get(name);
    if (earlier) throw new Problem('duplicate-label', `${quoted(name)} is already defined, on line ${earlier.line}`);
    this.defined.set(name, this.at);
    return name;
  }

  private fullName(name: string): string {
    if (this.dialect === 'nasm' && /^\.[^.]/.test(name)) return this.owner + name;
    return this.procedureLabels.get(name) ?? name;
  }

  label(written: string): void {
    let name = this.fullName(written);
    if (/^(\d+|@@)$/.test(written)) {
      const count = this.numbered.get(written) ?? 0;
      this.numbered.set(written, count + 1);
      name = internalName(written, count);
    } else if (written[0] !== '.') this.owner = written;
    this.add({ kind: 'label', name: this.define(name) });
  }

  /** A name that is set again means, in each place, the value that it had there. */
  equate(written: string, value: Expression, redefinable: boolean): void {
    const name = this.fullName(written);
    const again = this.equates.has(name) && (redefinable || this.equates.get(name) === value);
    const version = this.define(again ? internalName(name, this.serial++) : name);
    if (!again || typeof value !== 'bigint') this.add({ kind: 'equate', name: version, value });
    this.equates.set(name, typeof value === 'bigint' ? value : symbol(version));
  }

  /** The address of the statement being read. */
  here(): Expression {
    if (!this.hereName) {
      this.hereName = internalName('.', this.serial++);
      this.add({ kind: 'label', name: this.define(this.hereName) });
    }
    return symbol(this.hereName);
  }

  /** Makes `here` mean the address after what has been added so far. */
  advance(): void {
    this.hereName = undefined;
  }

  /** `1b` and `1f`, or MASM's `@B` and `@F`. Nothing, when there is no such label to go back to. */
  numberedLabel(label: string, forward: boolean): Expression | undefined {
    const count = this.numbered.get(label) ?? 0;
    return forward || count > 0 ? symbol(internalName(label, forward ? count : count - 1)) : undefined;
  }

  reference(written: string): Expression {
    const [, stem, modifier] = /^(.+)@(plt|gotpcrel|gotoff|got)$/i.exec(written) ?? [];
    if (stem) return this.modified(stem, modifier.toLowerCase());
    // In an instruction, this name stands for the distance to the table.
    if (written === GOT) return binary('-', this.table(), this.here());
    const name = this.fullName(written);
    return this.equates.get(name) ?? symbol(name);
  }

  modified(written: string, modifier: string): Expression {
    if (modifier === 'plt') return this.reference(written);
    if (modifier === 'gotoff') return binary('-', this.reference(written), this.table());
    const name = this.fullName(written);
    this.tableEntries.add(name);
    const entry = symbol(internalName(GOT, name));
    return modifier === 'got' ? binary('-', entry, this.table()) : entry;
  }

  /** The address of the global offset table. */
  table(): Expression {
    this.tableEntries.add(GOT);
    return symbol(GOT);
  }

  /** The value of something that steers the reading, and so cannot wait for layout. */
  constant(expression: Expression, what: string): bigint {
    return evaluate(expression, (name) => {
      const shown = quoted(name.split('\n')[0]);
      throw new Problem('not-constant', `${what} has to be a number that is known by this line, and ${shown} is not`);
    });
  }
}
