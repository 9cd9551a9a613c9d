import type { Position } from '../../core/diagnostic.js';

/** A file's text, with the means to turn offsets into positions. */
export class SourceFile {
  private readonly starts: number[] = [0];

  constructor(
    readonly text: string,
    readonly file: string,
  ) {
    for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) this.starts.push(at + 1);
  }

  /** The length stops at the end of the first line. */
  position(start: number, end: number): Position {
    const { starts } = this;
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if (starts[middle] <= start) low = middle;
      else high = middle - 1;
    }
    const length = Math.max(1, Math.min(end, this.endOfLine(low + 1)) - start);
    return { file: this.file, line: low + 1, column: start - starts[low] + 1, length };
  }

  endOfLine(line: number): number {
    return (this.starts[line] ?? this.text.length + 1) - 1;
  }

  line(line: number): string {
    return this.text.slice(this.starts[line - 1], this.endOfLine(line));
  }
}
