import { EXIT, type ExitStatus, UsageError } from './exit.js';
import { coloursFor, toText, visible, visibleLines } from './render/text.js';

/** What a shell reports for a command that SIGPIPE ended. */
const BROKEN_PIPE = 141;

function complain(caught: unknown): number {
  const { red, green, bold } = coloursFor(process.stderr);
  const { message, hint } =
    caught instanceof UsageError
      ? caught
      : {
          message: `a bug in asmspec stopped it: ${caught instanceof Error ? caught.message : caught}`,
          hint: 'please report it; ASMSPEC_DEBUG=1 prints the details',
        };
  const lines = [`${red(bold('error:'))} ${visibleLines(message).join('\n  ')}`];
  process.stderr.write(toText(hint ? [...lines, `${green('hint:')} ${visible(hint)}`] : lines));
  if (process.env.ASMSPEC_DEBUG) console.error(caught);
  return EXIT.badInput;
}

/** The commonest command line has nothing to parse, and the parser takes a tenth of a short run. */
async function run(args: string[]): Promise<ExitStatus> {
  const [command, ...paths] = args;
  // yargs also takes a last "help" for the option, and strips quotes.
  if (command === 'test' && paths.every((path) => !/^(-|["']|help$|$)/.test(path)))
    return (await import('./commands/test.js')).test({ paths });
  return (await import('./parser.js')).runCommandLine(args);
}

process.on('uncaughtException', (caught) => process.exit(complain(caught)));
// Were something awaited never to come, Node would otherwise end with status 0.
process.on('beforeExit', () => process.exit(complain(new Error('it ended with its work unfinished'))));
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  process.exit(error.code === 'EPIPE' ? BROKEN_PIPE : complain(new UsageError(`cannot write: ${error.message}`)));
});

// The solver's threads would keep the process alive, so it ends itself once its output has gone.
run(process.argv.slice(2))
  .catch(complain)
  .then((status) => process.stdout.write('', (error) => error || process.exit(status)));
