// A connection that serves only between `initialize` and `shutdown`, as LSP 3.17 asks and its library leaves to us.
import {
  createConnection,
  ErrorCodes,
  Message,
  StreamMessageReader,
  StreamMessageWriter,
  type Connection,
  type ResponseMessage,
} from 'vscode-languageserver/node';

/** In milliseconds, for the messages that came just before the end of the input. */
const GRACE = 2000;

export function connect(input: NodeJS.ReadableStream, output: NodeJS.WritableStream): Connection {
  const [reader, writer] = [new StreamMessageReader(input), new StreamMessageWriter(output)];
  let state: 'new' | 'serving' | 'shut down' = 'new';

  const refusal = (method: string): ResponseMessage['error'] => {
    if (state === 'shut down') return { code: ErrorCodes.InvalidRequest, message: 'The server has shut down.' };
    if (state === 'new' && method !== 'initialize')
      return { code: ErrorCodes.ServerNotInitialized, message: 'The first request must be initialize.' };
    if (state === 'serving' && method === 'initialize')
      return { code: ErrorCodes.InvalidRequest, message: 'The server is already initialized.' };
    return undefined;
  };

  const handleMessage = (message: Message, next: (message: Message) => void): void => {
    if (Message.isRequest(message)) {
      const error = refusal(message.method);
      if (error) return void writer.write({ jsonrpc: '2.0', id: message.id, error } as ResponseMessage);
      if (message.method === 'initialize') state = 'serving';
      if (message.method === 'shutdown') state = 'shut down';
    } else if (Message.isNotification(message) && state !== 'serving' && message.method !== 'exit') return;
    next(message);
  };

  input.on('end', () => {
    const leave = (): never => process.exit(state === 'shut down' ? 0 : 1);
    process.on('beforeExit', leave);
    setTimeout(leave, GRACE).unref();
  });
  return createConnection(reader, writer, { messageStrategy: { handleMessage } });
}
