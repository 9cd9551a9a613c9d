// Explains a result in text: for the terminal, and inside the reports that carry text.
import type {
  Cell,
  ExampleFailure,
  Failure,
  Given,
  Leak,
  Refutation,
  Shortfall,
  Shown,
  TestResult,
} from '../../runner/results/results.js';
import { renderCode, renderSides, tidy } from './code.js';
import { codeFrame, renderDiagnostic, Sources, type View } from './diagnostic.js';
import { inputsOfLeak, RUN_NAMES } from './leak.js';
import { counted, indent, NO_COLOURS, paragraphs, type TableCell, table, visible, visibleLines } from './text.js';

export const MOST_FAILURES = 10;

/** In a spec, what is ignored is a key; for `asmspec equiv` it is an option, and there is no file to point into. */
export type Origin = 'spec' | 'command';

export function plainView(): View {
  return { colours: NO_COLOURS, sources: new Sources(), columns: 120 };
}

/** As it can be pasted into an example. */
export function givenAsYaml(given: Given | Given[string], form?: string): string {
  if (Array.isArray(given)) return `[${given.join(', ')}]`;
  const isPlain =
    typeof given === 'string' && (/^0x[\da-f]+$/.test(given) || /^(address|offset|zeros)$/.test(form ?? ''));
  if (typeof given === 'string') return isPlain && /^[\w+-]+$/.test(given) ? given : JSON.stringify(given);
  const entries = Object.entries(given).map(
    ([key, value]) =>
      `${/^[\w.+-]+$/.test(key) ? key : JSON.stringify(key)}: ${givenAsYaml(value, form === undefined ? '' : key)}`,
  );
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}

/** A verdict with what qualifies it, or the engine that ran an example. */
export function describeCell({ verdict, bound, inputs, step, engine }: Omit<Cell, 'name'>): string {
  if (verdict === 'bounded') return `bounded to ${counted(bound ?? 0, 'round')}`;
  if (verdict === 'tested') return `tested on ${counted(inputs ?? 0, 'input')}`;
  return verdict && step ? `${verdict}: ${step}` : (verdict ?? engine ?? '');
}

function section(title: string, lines: readonly string[], { colours }: View): string[] {
  return lines.length > 0 ? indent([colours.dim(title), ...indent(lines)]) : [];
}

function values(rows: readonly { location: string; value: Shown }[], { colours }: View): string[] {
  return table(
    rows.map(({ location, value }) => [[location, colours.cyan], value.text, [value.reading ?? '', colours.dim]]),
  );
}

/** Each location's values, one under the other so that the digits can be compared. */
function stacked(location: string, rows: [label: string, value: Shown][], { colours }: View): TableCell[][] {
  return rows.map(([label, { text, reading = '' }], index) => {
    const paint = rows.length > 1 && index === 0 ? colours.green : colours.red;
    return [
      [index === 0 ? location : '', colours.cyan],
      [label, colours.dim],
      [text, paint],
      [reading, paint],
    ];
  });
}

function exampleBody({ code, given, mismatches, stoppedAt }: ExampleFailure, view: View): string[] {
  const remarks = new Map(stoppedAt ? [[stoppedAt.address, 'stopped here']] : []);
  for (const { writtenBy, location } of mismatches) {
    const earlier = writtenBy && remarks.get(writtenBy.address);
    if (writtenBy) remarks.set(writtenBy.address, earlier ? `${earlier}, ${location}` : `last wrote ${location}`);
  }
  const rows = mismatches.flatMap(({ location, expected, actual }) =>
    stacked(
      location,
      [
        ['expected', expected],
        ['actual', actual],
      ],
      view,
    ),
  );
  const notes = mismatches.flatMap(({ location, note }, index) =>
    note && index > 0 ? visible(`${location}: ${note}`) : [],
  );
  return paragraphs(
    section(code.compiled ? `Code (${visible(code.name)})` : 'Code', renderCode(code, remarks, view), view),
    section('Given', values(given, view), view),
    section('Result', [...table(rows), ...notes], view),
  );
}

function refutationBody(failure: Refutation, view: View, origin: Origin): string[] {
  const { sides, input, outputs, agreed, couldIgnore, notes, given } = failure;
  const { colours } = view;
  const rows = outputs.flatMap(({ location, values }) =>
    stacked(
      location,
      values.map((value, index) => [sides.length > 1 ? sides[index].name : '', value]),
      view,
    ),
  );
  const names = couldIgnore?.names.join(',');
  const advice =
    couldIgnore && `${couldIgnore.summary}; ${origin === 'spec' ? `ignore: [${names}]` : `--ignore ${names}`}`;
  return paragraphs(
    indent(renderSides(sides, view)),
    section('Input', input.length > 0 ? values(input, view) : ['everything is zero'], view),
    section(sides.length > 1 ? 'Differs' : 'Result', [...table(rows), ...notes.map(visible)], view),
    section('Compared', values(failure.workings ?? [], view), view),
    section('Agrees on this input', agreed.length > 0 ? [visible(agreed.join(', '))] : [], view),
    section('To replay it in a spec', [visible(`given: ${givenAsYaml(given)}`)], view),
    advice ? [`${colours.green('hint:')} ${visible(advice)}`] : [],
  );
}

function leakBody(failure: Refutation, leak: Leak, view: View): string[] {
  const {
    sides: [code],
    notes,
    given,
  } = failure;
  const byRun = (location: string, shown: Shown[]): TableCell[][] =>
    shown.length > 1
      ? stacked(
          location,
          shown.map((value, run) => [RUN_NAMES[run], value]),
          view,
        )
      : [
          [
            [location, view.colours.cyan],
            ['both', view.colours.dim],
            shown[0].text,
            [shown[0].reading ?? '', view.colours.dim],
          ],
        ];
  const { address, text, at } = leak.instruction;
  return paragraphs(
    section(
      code.compiled ? `Code (${visible(code.name)})` : 'Code',
      renderCode(code, new Map([[address, 'the runs part here']]), view),
      view,
    ),
    section(
      'Inputs',
      table(inputsOfLeak(failure, leak).flatMap(({ location, values }) => byRun(location, values))),
      view,
    ),
    section(
      `At line ${at.line}, after ${counted(leak.step, 'instruction')}`,
      [...table(byRun(tidy(text), leak.shown)), ...notes.map(visible)],
      view,
    ),
    section(
      'To replay them in a spec',
      [given, leak.second.given].map((each) => visible(`given: ${givenAsYaml(each)}`)),
      view,
    ),
  );
}

function shortfallBody({ sides, tried, advice }: Shortfall, view: View): string[] {
  return paragraphs(
    indent(renderSides(sides, view)),
    section('Tried', tried.map(visible), view),
    advice ? [`${view.colours.green('hint:')} ${visible(advice)}`] : [],
  );
}

export function headlineOf(failure: Failure): string {
  return failure.kind === 'example' && failure.label ? `${failure.label}: ${failure.message}` : failure.message;
}

export function renderFailure(failure: Failure, view: View, origin: Origin = 'spec'): string[] {
  const headline = visibleLines(headlineOf(failure)).map((line) => view.colours.red(line));
  const head = [...headline, ...(origin === 'spec' ? codeFrame(failure.at, view) : [])];
  if (failure.kind === 'example') return paragraphs(head, exampleBody(failure, view));
  if (failure.kind === 'refutation' && failure.leak) return paragraphs(head, leakBody(failure, failure.leak, view));
  return paragraphs(
    head,
    failure.kind === 'refutation' ? refutationBody(failure, view, origin) : shortfallBody(failure, view),
  );
}

export function renderCells(cells: readonly Cell[], { colours }: View): string[] {
  const mark = ({ status }: Cell): TableCell => (status === 'passed' ? ['✓', colours.green] : ['×', colours.red]);
  return table(cells.map((cell) => [mark(cell), cell.name, [describeCell(cell), colours.dim]]));
}

/** All that there is to say about a test: its errors and warnings, and then its failures. */
export function explain(
  { diagnostics, failures, cells, status }: TestResult,
  view: View,
  origin: Origin = 'spec',
): string[] {
  const unshown = failures.length - MOST_FAILURES;
  return paragraphs(
    ...diagnostics.map((diagnostic) => renderDiagnostic(diagnostic, view)),
    ...failures.slice(0, MOST_FAILURES).map((failure) => renderFailure(failure, view, origin)),
    unshown > 0 ? [view.colours.dim(`and ${counted(unshown, 'more failure')} in this test`)] : [],
    cells && status !== 'passed' ? section('Each side', renderCells(cells, view), view) : [],
  );
}
