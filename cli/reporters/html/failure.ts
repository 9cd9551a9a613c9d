import type {
  CodeView,
  ExampleFailure,
  Failure,
  Leak,
  Refutation,
  Shown,
  Trace,
  TraceStep,
} from '../../../runner/results/results.js';
import { showValue, tidy } from '../../render/code.js';
import { codeFrame, type View } from '../../render/diagnostic.js';
import { givenAsYaml, headlineOf } from '../../render/failure.js';
import { inputsOfLeak, RUN_NAMES } from '../../render/leak.js';
import { type Markup, markup } from '../../render/markup.js';
import { type Parting, partingOf } from './parting.js';

function value({ text, reading }: Shown): Markup {
  return markup`<code>${text}</code>${reading && markup` <span class="dim">${reading}</span>`}`;
}

function grid(title: string, heads: string[], rows: [string, ...Shown[]][]): Markup | undefined {
  if (rows.length === 0) return undefined;
  const body = rows.map(
    ([location, ...values]) =>
      markup`<tr><th>${location}</th>${values.map((each) => markup`<td>${value(each)}</td>`)}</tr>`,
  );
  const head = heads.length > 1 && markup`<tr><th></th>${heads.map((text) => markup`<th>${text}</th>`)}</tr>`;
  return markup`<div><h4>${title}</h4><table>${head}${body}</table></div>`;
}

function listing({ name, lines, compiled }: CodeView): Markup {
  const items = lines.map(
    ({ address, text, at }) =>
      markup`<li data-address="${address}"><span class="dim">${compiled ? address.slice(2) : at.line}</span><code>${tidy(text)}</code></li>`,
  );
  return markup`<h4>${name}</h4><ol class="code">${items}</ol>`;
}

function step({ address, text, changes }: TraceStep, decides: string[] | undefined): Markup {
  const chips = changes.map(
    ({ location, value, undefined: lost }) =>
      markup`<span class="change${lost && ' undefined'}" data-location="${location}" data-value="${showValue(value)}">${location}=${value.text}</span> `,
  );
  const mark = decides && markup`<b class="parting">decides ${decides.join(', ')}</b> `;
  return markup`<li data-address="${address}"${decides && markup` class="parts"`}><code>${tidy(text)}</code><span>${mark}${chips}</span></li>`;
}

function stepper(trace: Trace, { steps, untouched }: Parting): Markup {
  return markup`<h4>Trace <input type="range" min="0" max="${trace.steps.length}" value="0" aria-label="Step"> <output></output></h4>
<ol class="trace">${trace.steps.map((each, index) => step(each, steps.get(index)))}</ol>
<p class="dim">${trace.ending}${untouched.length > 0 && markup`; <b class="parting">never changes ${untouched.join(', ')}</b>`}</p>
<h4>Changed so far</h4><table class="state"></table>`;
}

const CONTROLS = markup`<p class="controls"><button data-move="start">Start</button><button data-move="back">Back</button><button data-move="forward">Step</button><button data-move="parting">Where the results part</button><button data-move="end">End</button> <span class="dim">or use ← and →</span></p>`;

function sides(failure: Failure, codes: CodeView[], traces: (Trace | undefined)[] = []): Markup {
  const columns = codes.map((code, index) => {
    const trace = traces[index];
    return markup`<div class="side">${listing(code)}${trace && failure.kind !== 'shortfall' && stepper(trace, partingOf(failure, trace))}</div>`;
  });
  const traced = traces.some(Boolean);
  return markup`<div${traced && markup` class="stepper" tabindex="0"`}>${traced && CONTROLS}<div class="columns">${columns}</div></div>`;
}

function notes(texts: (string | false | undefined)[]): Markup[] {
  return texts.flatMap((text) => (text ? markup`<p>${text}</p>` : []));
}

function example(failure: ExampleFailure): Markup {
  const { given, mismatches, code, trace } = failure;
  return markup`<div class="tables">${grid(
    'Given',
    [],
    given.map(({ location, value }) => [location, value]),
  )}
${grid(
  'Result',
  ['expected', 'actual'],
  mismatches.map(({ location, expected, actual }) => [location, expected, actual]),
)}</div>
${notes(mismatches.map(({ location, note }) => note && `${location}: ${note}`))}${sides(failure, [code], [trace])}`;
}

function refutation(failure: Refutation): Markup {
  const { input, outputs, agreed, couldIgnore, given, traces } = failure;
  const names = failure.sides.map(({ name }) => name);
  const remarks = [
    ...failure.notes,
    agreed.length > 0 && `Agrees on this input: ${agreed.join(', ')}.`,
    couldIgnore && `${couldIgnore.summary}; ignore: [${couldIgnore.names.join(', ')}]`,
  ];
  return markup`<div class="tables">${grid(
    'Counterexample',
    [],
    input.map(({ location, value }) => [location, value]),
  )}
${grid(
  'Result',
  names,
  outputs.map(({ location, values }) => [location, ...values]),
)}
${grid(
  'Compared',
  [],
  (failure.workings ?? []).map(({ location, value }) => [location, value]),
)}</div>
${notes(remarks)}<pre class="given">given: ${givenAsYaml(given)}</pre>${sides(failure, failure.sides, traces)}`;
}

function leak(failure: Refutation, found: Leak): Markup {
  const { instruction, shown, second } = found;
  const inputs = inputsOfLeak(failure, found).map(({ location, values: [a, b = a] }): [string, ...Shown[]] => [
    location,
    a,
    b,
  ]);
  const givens = [failure.given, second.given].map(
    (given) => markup`<pre class="given">given: ${givenAsYaml(given)}</pre>`,
  );
  const runs = RUN_NAMES.map((name) => ({ ...failure.sides[0], name }));
  return markup`<div class="tables">${grid('Inputs', RUN_NAMES, inputs)}
${grid(`At line ${instruction.at.line}`, RUN_NAMES, [[tidy(instruction.text), ...shown]])}</div>
${notes(failure.notes)}${givens}${sides(failure, runs, failure.traces)}`;
}

function body(failure: Failure): Markup {
  if (failure.kind === 'example') return example(failure);
  if (failure.kind === 'refutation') return failure.leak ? leak(failure, failure.leak) : refutation(failure);
  return markup`${notes([...failure.tried.map((text) => `Tried: ${text}`), failure.advice])}${sides(failure, failure.sides)}`;
}

export function failureMarkup(failure: Failure, view: View): Markup {
  const frame = codeFrame(failure.at, view).join('\n');
  return markup`<div class="failure"><p class="headline">${headlineOf(failure)}</p><pre>${frame}</pre>${body(failure)}</div>`;
}
