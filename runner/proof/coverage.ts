// What the inputs behind a `tested` or `bounded` verdict never reached, in a user's terms.
import { hex } from '../../core/bytes.js';
import { grouped } from '../../core/count.js';
import { type Diagnostic, warning } from '../../core/diagnostic.js';
import type { ProgramLine } from '../../core/program.js';
import type { Evidence } from '../../prover/claim.js';
import type { Coverage } from '../../prover/sampling/coverage.js';
import type { SideCoverage } from '../results/coverage.js';
import { type Subject, viewOf } from '../side/subject.js';

/** For a bounded proof, its bound. `remedy` is what the test can do to reach more. */
export interface Scope {
  bound: number | undefined;
  remedy: string;
}

type Missed = SideCoverage['missed'][number];

const MOST_NAMED = 3;

function sideCoverage(
  { instructions, directions, missed }: Coverage,
  subject: Subject,
  withCode: boolean,
): SideCoverage {
  const lines = new Map(subject.program.lines.map((line) => [line.address, line]));
  const missedInstructions = missed.filter(({ kind }) => kind === 'instruction').length;
  return {
    name: subject.name,
    instructions: { reached: instructions - missedInstructions, total: instructions },
    branches: { reached: directions - (missed.length - missedInstructions), total: directions },
    missed: missed.map(({ address, kind, isUnreachable }) => {
      const { text, at } = lines.get(address) as ProgramLine;
      return { address: hex(address), text, at, kind, unreachable: isUnreachable };
    }),
    ...(withCode ? { code: viewOf(subject) } : {}),
  };
}

export function coverageOf({ coverage }: Evidence, subjects: readonly Subject[], withCode: boolean): SideCoverage[] {
  return coverage.map((each, side) => sideCoverage(each, subjects[side], withCode));
}

function count(number: number, one: string, many: string): string[] {
  return number === 0 ? [] : [`${grouped(number)} ${number === 1 ? one : many}`];
}

function describe({ text, at, kind }: Missed): string {
  const how = { instruction: '', taken: ' jumping', 'not-taken': ' not jumping' }[kind];
  return `"${text.trim().replace(/\s+/g, ' ')}"${how} (line ${at.line})`;
}

function unreached({ name, missed }: SideCoverage, { bound, remedy }: Scope, sides: number): Diagnostic[] {
  const open = missed.filter(({ unreachable }) => !unreachable);
  const instructions = open.filter(({ kind }) => kind === 'instruction');
  const skipped = new Set(instructions.map(({ address }) => address));
  // The branches that did run, but only one way, are where the inputs turned back.
  const branches = open.filter(({ address }) => !skipped.has(address));
  if (open.length === 0) return [];
  const what = [
    ...count(instructions.length, 'instruction', 'instructions'),
    ...count(branches.length, 'direction of a branch', 'directions of branches'),
  ];
  const named = [...branches, ...instructions].slice(0, MOST_NAMED);
  const who =
    bound !== undefined ? `no input was found that finishes within ${bound} rounds and reaches` : 'no input reached';
  const more = named.length < branches.length + instructions.length ? ', and more' : '';
  const message = `${who} ${what.join(' and ')}${sides > 1 ? ` of ${name}` : ''}: ${named.map(describe).join(', ')}${more}`;
  return [warning('unreached-code', message, named[0].at, `${remedy}; "allow: [unreached-code]" accepts it`)];
}

export function coverageWarnings(
  { cutShort }: Evidence,
  coverage: readonly SideCoverage[],
  { at }: Subject,
  scope: Scope,
): Diagnostic[] {
  const warnings = coverage.flatMap((side) => unreached(side, scope, coverage.length));
  if (scope.bound !== undefined || cutShort === 0) return warnings;
  const message = `a side ran out of steps on ${count(cutShort, 'input', 'inputs')}, so nothing is known of those, nor that it ends`;
  return [...warnings, warning('cut-short', message, at, 'raise steps, or keep long runs out with assume')];
}
