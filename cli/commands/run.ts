import { type InlineKeys, InlineTexts, runInline } from '../../runner/inline/inline.js';
import type { CodeResult } from '../../runner/inline/run-code.js';
import type { RunOptions } from '../../runner/options.js';
import { EXIT, type ExitStatus, UsageError } from '../exit.js';
import { print, viewFor } from '../output.js';
import { inRanges, renderTrace } from '../render/code.js';
import { renderDiagnostic, type View } from '../render/diagnostic.js';
import { guessed, indent, paragraphs, table, toJson, visible } from '../render/text.js';

export interface RunArguments extends InlineKeys, Pick<RunOptions, 'engine' | 'timeout'> {
  code: string;
  values?: string[];
  trace?: boolean;
  json?: boolean;
}

const ASSIGNMENT = /^(\[.+\]|[\w().[\]+*-]+)=[^\n;]*$/;

/** A call to a library function leaves dozens of registers undefined. */
const MOST_UNDEFINED_ROWS = 12;

/** `--given a=1 b=2` leaves all but the first among the positional arguments, perhaps ahead of the code. */
function separate({ code, values = [], given = [] }: RunArguments): { code: string; given: string[] } {
  const words = [code, ...values];
  const codes = words.filter((word) => !ASSIGNMENT.test(word));
  if (codes.length === 1) return { code: codes[0], given: [...given, ...words.filter((word) => word !== codes[0])] };
  const hint = "put the assembly in quotes, and write values as name=value: asmspec run 'inc eax' --given eax=1";
  throw new UsageError(codes.length === 0 ? 'there is no code to run' : `unexpected argument "${codes[1]}"`, hint);
}

function render({ trace, changes, ending, finished, engine, cpuSpecific, guesses }: CodeResult, view: View): string[] {
  const { cyan, dim, green, red, yellow } = view.colours;
  const lost = changes.filter(({ value }) => (value.reading ?? value.text) === 'undefined');
  const gathered = lost.length > MOST_UNDEFINED_ROWS ? lost : [];
  const rows = table(
    changes
      .filter((change) => !gathered.includes(change))
      .map(({ location, value }) => [[location, cyan], value.text, [value.reading ?? '', dim]]),
  );
  if (gathered.length > 0)
    rows.push(yellow(`undefined: ${visible(inRanges(gathered.map(({ location }) => location)))}`));
  const outcome = finished ? green(`✓ ${ending}`) : red(`× ${visible(ending)}`);
  return paragraphs(
    trace ? [...renderTrace(trace, view), ...(trace.truncated ? [dim(trace.ending)] : [])] : [],
    [
      `${outcome} ${dim(`(${[engine, guessed(guesses)].filter(Boolean).join(', ')})`)}`,
      ...indent(rows.length > 0 ? rows : [dim('nothing changed')]),
    ],
    cpuSpecific ? [`${yellow('note:')} ${visible(cpuSpecific)}`] : [],
  );
}

export async function run(args: RunArguments): Promise<ExitStatus> {
  const { code, given } = separate(args);
  const { engine, timeout, trace } = args;
  const texts = new InlineTexts();
  const { value, diagnostics } = await runInline(code, { ...args, given }, { engine, timeout, traces: trace }, texts);
  if (args.json) {
    print([toJson({ version: 1, ...value, diagnostics }, 2)]);
  } else {
    const view = viewFor(process.stderr, texts);
    print(paragraphs(...diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, view))), process.stderr);
    if (value) print(render(value, viewFor(process.stdout)));
  }
  return !value ? EXIT.badInput : value.finished ? EXIT.passed : EXIT.failed;
}
