// Which tests of a file are to be run.
import type { Diagnostic } from '../../core/diagnostic.js';
import { readSpecFile } from '../../dsl/index.js';
import type { Side, Test } from '../../dsl/model.js';

export interface Selection {
  /** Text that a test's name must hold, in any letter case. */
  grep?: string;
  /** A test must have one of these. */
  tags?: readonly string[];
  /** One of `count` parts, counted from 1. */
  shard?: { index: number; count: number };
}

/** What is known of a file before any of its tests has run. */
export interface FileHeader {
  file: string;
  name?: string;
  /** Problems that belong to no one test. */
  diagnostics: Diagnostic[];
  /** The files that its tests take code from. */
  references: string[];
  /** How many tests the filters let through, in all shards together. */
  matched: number;
}

export interface FilePlan {
  header: FileHeader;
  tests: Test[];
}

function sidesOf({ checks }: Test): Side[] {
  return checks.flatMap((check) => ('sides' in check ? check.sides.flat() : check.code));
}

/** Whether a test is likely to take long enough to be worth a core of its own. */
export function isHeavy(test: Test): boolean {
  const isBuilt = ({ code: { body } }: Side): boolean => body.kind !== 'asm' && body.kind !== 'bytes';
  return test.skip === undefined && test.checks.some((check) => check.kind !== 'example' || check.code.some(isBuilt));
}

function matches({ name, tags }: Test, { grep, tags: wanted }: Selection): boolean {
  if (grep !== undefined && !name.toLowerCase().includes(grep.toLowerCase())) return false;
  return !wanted || tags.some((tag) => wanted.some((each) => each.toLowerCase() === tag.toLowerCase()));
}

/** Tests are dealt to the shards in turn, starting further on for each file, so no shard needs to count the others. */
function inShard(place: number, { shard }: Selection): boolean {
  return !shard || place % shard.count === shard.index - 1;
}

export function selectTests(
  tests: Test[],
  fileIndex: number,
  selection: Selection,
): { chosen: Test[]; matched: number } {
  const matching = tests.filter((test) => matches(test, selection));
  return { chosen: matching.filter((_, index) => inShard(fileIndex + index, selection)), matched: matching.length };
}

export function planFile(file: string, fileIndex: number, selection: Selection): FilePlan {
  const { name, tests, diagnostics } = readSpecFile(file);
  const { chosen, matched } = selectTests(tests, fileIndex, selection);
  const paths = chosen.flatMap(sidesOf).flatMap(({ code: { body } }) => (body.kind === 'file' ? body.path : []));
  const header: FileHeader = {
    file,
    name,
    diagnostics: inShard(fileIndex, selection) ? diagnostics : [],
    references: [...new Set(paths)],
    matched: matched + (diagnostics.some(({ severity }) => severity === 'error') ? 1 : 0),
  };
  return { header, tests: chosen };
}
