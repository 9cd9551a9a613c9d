import type { RunOptions } from '../options.js';
import type { TestResult } from '../results/results.js';
import type { FileResult } from './file-result.js';
import type { Selection } from './plan.js';

/** Plain data, which can be sent to a worker. */
export type FileOptions = Omit<RunOptions, 'onProgress'> & Selection;

export interface Observer {
  /** Called for each file, in the order given, whatever the number of jobs. */
  onFile(result: FileResult): void;
  /** Called for each test as it ends, in no set order. */
  onTest?(result: TestResult): void;
  /** What one of the jobs is doing now. With no `test`, it has nothing to show. */
  onActivity?(job: number, test?: string, step?: string): void;
}
