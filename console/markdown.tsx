import { lexer, type MarkedToken, type Token } from 'marked';
import type { ComponentChildren } from 'preact';
import { useMemo } from 'preact/hooks';

/** Longer texts are shown as they are, since some inputs take the lexer long. */
const LONGEST = 20_000;

const all = (tokens: Token[] = []) => tokens.map((token) => element(token as MarkedToken));

/** Builds elements, never HTML, so text cannot become markup. An image becomes a link, and so loads nothing. */
function element(token: MarkedToken): ComponentChildren {
  switch (token.type) {
    case 'paragraph':
      return <p>{all(token.tokens)}</p>;
    case 'heading':
      return (
        <p>
          <strong>{all(token.tokens)}</strong>
        </p>
      );
    case 'strong':
    case 'em':
    case 'del':
    case 'blockquote':
      return <token.type>{all(token.tokens)}</token.type>;
    case 'codespan':
      return <code>{token.text}</code>;
    case 'code':
      return <pre>{token.text}</pre>;
    case 'list': {
      const items = token.items.map((item) => <li>{all(item.tokens)}</li>);
      return token.ordered ? <ol start={Number(token.start)}>{items}</ol> : <ul>{items}</ul>;
    }
    case 'table':
      return (
        <table>
          <tr>
            {token.header.map((cell) => (
              <th>{all(cell.tokens)}</th>
            ))}
          </tr>
          {token.rows.map((row) => (
            <tr>
              {row.map((cell) => (
                <td>{all(cell.tokens)}</td>
              ))}
            </tr>
          ))}
        </table>
      );
    case 'link':
    case 'image':
      return /^(https?|mailto):/i.test(token.href) ? (
        <a href={token.href} target="_blank" rel="noopener noreferrer">
          {token.text || token.href}
        </a>
      ) : (
        token.raw
      );
    case 'text':
      return token.tokens ? all(token.tokens) : token.raw;
    case 'escape':
      return token.text;
    case 'hr':
      return <hr />;
    case 'space':
      return null;
    default:
      return token.raw;
  }
}

function render(text: string): ComponentChildren {
  try {
    return text.length > LONGEST ? text : all(lexer(text));
  } catch {
    // It nests too deeply.
    return text;
  }
}

export function Markdown({ text }: { text: string }) {
  return <div class="text">{useMemo(() => render(text), [text])}</div>;
}
