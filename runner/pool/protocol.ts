import type { Position } from '../../core/diagnostic.js';
import type { Test } from '../../dsl/model.js';
import type { FileOptions } from '../files/options.js';
import type { FileHeader } from '../files/plan.js';
import type { TestResult } from '../results/results.js';

/** A test or a result, with its place among the file's chosen tests. */
export type Numbered<T> = [index: number, item: T];

export type Task = { file: string; fileIndex: number } & (
  | /** A worker reads a file itself, since that is much of the cost of an easy test. `jobs` of them can share it. */
  { jobs: number }
  /** What a dead worker left of a file. Each test is reported at once, so that a second death points at one of them. */
  | { only: number[] }
  | { tests: Numbered<Test>[] }
);

export interface Request {
  task: Task;
  options: FileOptions;
}

/** Enough to report on a test that never gives a result. */
export interface TestStub {
  name: string;
  at: Position;
}

export type Reply =
  /** `seconds` is the longest that one of the tests can rightly take. */
  | { kind: 'planned'; header: FileHeader; stubs: TestStub[]; seconds: number }
  /** Tests handed back for any worker to take, a group at a time. */
  | { kind: 'deferred'; groups: Numbered<Test>[][] }
  /** The JSON of `Numbered<TestResult>[]`, which is quicker to pass than the objects. */
  | { kind: 'results'; json: string }
  | { kind: 'step'; test: string; step: string }
  | { kind: 'done' };

export function packResults(results: Numbered<TestResult>[]): Reply {
  return { kind: 'results', json: JSON.stringify(results) };
}

export function unpackResults(json: string): Numbered<TestResult>[] {
  return JSON.parse(json);
}
