// `--update`: brings each example's `expect` into line with what its code does.
import { chmodSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { type Diagnostic, diagnosticOf, InputError, type Position, warning } from '../../core/diagnostic.js';
import { decodeText, editText, readBytes } from '../../core/read-text.js';
import { locate } from '../../dsl/fields.js';
import { parseSpec } from '../../dsl/index.js';
import type { Case, SpecFile, Test } from '../../dsl/model.js';
import { Editor, type Patch } from '../../dsl/yaml/edit.js';
import { parseYaml } from '../../dsl/yaml/parse.js';
import { isBlank, type Mapping, type Node, pairOf } from '../../dsl/yaml/tree.js';
import type { FileOptions } from '../files/options.js';
import { selectTests } from '../files/plan.js';
import { settingsFor } from '../options.js';
import { buildSubjects } from '../side/subject.js';
import { setEntry } from './members.js';
import { type Correction, type Observation, observe } from './observe.js';

export interface UpdateResult {
  /** How many tests had their text changed. */
  updated: number;
  /** What was left as it was, and why. */
  notes: Diagnostic[];
}

/** A test that stops using an anchor frees it to be changed in the next pass. */
const MOST_PASSES = 3;

const placeOf = ({ line, column }: Position): string => `${line}:${column}`;

/** The text of one file, and the edits gathered for it. */
class Pass {
  readonly editor: Editor;
  readonly notes: Diagnostic[] = [];
  private readonly mappings = new Map<string, Mapping>();
  private readonly blanks = new Set<string>();

  constructor(text: string, file: string) {
    const roots = parseYaml(text, file);
    this.editor = new Editor(text, roots);
    for (const root of roots) this.index(root);
  }

  /** Whether the test's text was changed. */
  async update(test: Test, options: FileOptions): Promise<boolean> {
    const check = test.checks.find((each) => each.kind === 'example');
    if (!check || test.skip !== undefined) return false;
    const [subjects] = (await buildSubjects([check.code], test)).value ?? [];
    if (!subjects) return false;
    const observed: Observation[] = [];
    for (const example of check.cases) {
      const observing = observe(subjects, example, {
        settings: settingsFor(test, options),
        isBlank: ({ at }) => this.blanks.has(placeOf(at)),
        notes: this.notes,
      });
      // The run that follows the update reports a case that cannot be run.
      observed.push(await observing.catch((caught) => diagnosticOf(caught) && { corrections: [] }));
    }
    const common = placeOf(check.cases[0].at) === placeOf(test.at) ? [] : this.hoist(test, check.cases, observed);
    const changed = [
      this.write(test.at, { corrections: common }),
      ...check.cases.map(({ at }, i) => this.write(at, observed[i])),
    ];
    return changed.includes(true);
  }

  private index(node: Node): void {
    if (node.kind === 'list') for (const item of node.items) this.index(item);
    if (node.kind !== 'mapping') return;
    this.mappings.set(placeOf(node.at), node);
    for (const { key, value } of node.pairs) {
      if (isBlank(value)) this.blanks.add(placeOf(locate(key).at));
      this.index(value);
    }
  }

  /** Takes out of the cases the corrections to the test's own `expect` on which all its users agree. */
  private hoist(test: Test, cases: Case[], observed: Observation[]): Correction[] {
    const expect = pairOf(this.mappings.get(placeOf(test.at)), 'expect')?.value;
    const pairs = [expect, pairOf(expect, 'mem')?.value].flatMap((node) =>
      node?.kind === 'mapping' ? node.pairs : [],
    );
    return pairs.flatMap(({ key, value }) => {
      const isThis = ({ at }: { at: Position }): boolean => placeOf(at) === placeOf(locate(key).at);
      const users = cases.filter(({ expect }) => [...expect.named, ...expect.memory].some(isThis));
      const wanted = observed.flatMap(({ corrections }) => corrections.filter(({ entry }) => isThis(entry)));
      const agree =
        wanted.length === users.length && new Set(wanted.map((each) => JSON.stringify(each.value))).size === 1;
      if (!agree && isBlank(value)) {
        const message = `${key.text} has no one value for all the cases`;
        this.notes.push(warning('not-updated', message, key.at, "remove it from the test's own expect"));
      }
      if (!agree) return [];
      for (const each of observed) each.corrections = each.corrections.filter(({ entry }) => !isThis(entry));
      return [wanted[0]];
    });
  }

  private write(at: Position, { corrections, fault }: Observation): boolean {
    const mapping = this.mappings.get(placeOf(at)) as Mapping;
    const [expect, memory]: Patch[] = [new Map(), new Map()];
    for (const { entry, value, inMemory } of corrections) {
      if (inMemory) memory.set(entry.key, value);
      else setEntry(expect, pairOf(mapping, 'expect')?.value, entry, value);
    }
    if (memory.size > 0) expect.set('mem', memory);
    if (fault !== undefined) expect.set('fault', fault);
    if (expect.size === 0) return false;
    const inheritsFault = fault === null && !pairOf(pairOf(mapping, 'expect')?.value, 'fault');
    if (!inheritsFault && this.editor.apply(mapping, new Map([['expect', expect]]))) return true;
    const message = 'expect was not updated: other tests or cases share it';
    this.notes.push(
      warning('not-updated', message, corrections[0]?.entry.at ?? at, 'give this one an expect of its own'),
    );
    return false;
  }
}

/** A reader sees the old file or the new one, never part of each. A link stays a link. */
function replaceFile(path: string, expected: Uint8Array, bytes: Uint8Array): void {
  const refuse = (cause: string): InputError =>
    new InputError('not-updated', `cannot update ${path}: ${cause}`, { file: path, line: 1 });
  if (Buffer.compare(readBytes(path), expected) !== 0) throw refuse('it was changed meanwhile');
  const target = realpathSync(path);
  const { mode } = statSync(target);
  if ((mode & 0o222) === 0) throw refuse('it is read-only');
  const temporary = join(dirname(target), `.${basename(target)}.${process.pid}.tmp`);
  try {
    writeFileSync(temporary, bytes, { flag: 'wx', flush: true });
    chmodSync(temporary, mode);
    renameSync(temporary, target);
  } catch (caught) {
    rmSync(temporary, { force: true });
    throw refuse((caught as Error).message);
  }
}

/** All that an update must leave alone, without positions. */
function outline({ tests, diagnostics }: SpecFile): string {
  const plain = (key: string, value: unknown): unknown =>
    ['at', 'lines', 'expect', 'diagnostics', 'name'].includes(key)
      ? undefined
      : typeof value === 'bigint'
        ? String(value)
        : value;
  return JSON.stringify([diagnostics.length, tests], plain);
}

export async function updateFile(file: string, fileIndex: number, options: FileOptions): Promise<UpdateResult> {
  const changed = new Set<number>();
  let notes: Diagnostic[] = [];
  const read = (bytes: Uint8Array): SpecFile => parseSpec(decodeText(bytes).text, file, { allowBlanks: true });
  try {
    const original = readBytes(file);
    const before = read(original);
    let [bytes, spec] = [original, before];
    for (let round = 0; round < MOST_PASSES && spec.tests.length > 0; round++) {
      const pass = new Pass(decodeText(bytes).text, file);
      for (const test of selectTests(spec.tests, fileIndex, options).chosen) {
        if (await pass.update(test, options)) changed.add(spec.tests.indexOf(test));
      }
      notes = pass.notes;
      const edits = pass.editor.result;
      if (edits.length === 0) break;
      bytes = editText(bytes, edits);
      spec = read(bytes);
      // Another pass also gives the notes their lines in the new text.
      if (notes.length === 0) break;
    }
    if (bytes === original) return { updated: 0, notes };
    if (outline(spec) !== outline(before)) {
      const message = `cannot update ${file}: the edit would have changed more than expect`;
      throw new InputError('not-updated', message, { file, line: 1 }, 'please report it');
    }
    replaceFile(file, original, bytes);
    return { updated: changed.size, notes };
  } catch (caught) {
    return { updated: 0, notes: [diagnosticOf(caught)] };
  }
}
