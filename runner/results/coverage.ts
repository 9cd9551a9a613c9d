import type { Position } from '../../core/diagnostic.js';

export interface CodeLine {
  address: string;
  text: string;
  at: Position;
}

/** What the inputs behind a `tested` or `bounded` verdict reached, of the code that a side's entry leads to. */
export interface SideCoverage {
  name: string;
  instructions: { reached: number; total: number };
  /** Each conditional branch counts twice, once for each direction. */
  branches: { reached: number; total: number };
  /** `unreachable` is set where it has been shown that no input at all gets there. */
  missed: (CodeLine & { kind: 'instruction' | 'taken' | 'not-taken'; unreachable: boolean })[];
  /** Present when traces are asked for. */
  code?: { lines: CodeLine[]; compiled: boolean };
}
