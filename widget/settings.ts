import { wordsOf } from '../console/words';
import type { ClientOptions } from '../src/client';
import { TEXTS, type Texts } from './texts';

/** What a page may set in `window.batonSettings`. The script's `data-` attributes come before it. */
export interface PageSettings {
  agent?: string;
  url?: string;
  token?: ClientOptions['token'];
  color?: string;
  theme?: string;
  position?: string;
  texts?: Partial<Texts>;
  /** What to call agents, tools, their arguments and a flow's events, by their keys. */
  names?: Record<string, string>;
}

export interface Settings extends Omit<PageSettings, 'texts' | 'names'> {
  agent: string;
  url: string;
  say: (text: keyof Texts, values?: Record<string, string | number>) => string;
  labelOf: (key: string, otherwise?: string) => string;
}

export const warn = (problem: string) => console.warn(`Baton's widget: ${problem}`);

/** Nothing if no agent is named. */
export function settingsOf(script: HTMLScriptElement | null, page: PageSettings = {}): Settings | undefined {
  const data = script?.dataset ?? {};
  const { agent, url, token, color, theme, position } = { ...page, ...data };
  const texts: Record<string, string | undefined> = { ...page.texts };
  // `data-text-start-again` is `textStartAgain` here.
  for (const [attribute, text] of Object.entries(data))
    if (/^text[A-Z]/.test(attribute)) texts[attribute.charAt(4).toLowerCase() + attribute.slice(5)] = text;
  for (const name of Object.keys(texts))
    if (!(name in TEXTS))
      warn(`there is no text "${name}". The texts are: ${Object.keys(TEXTS).join(', ')}.`);
  const isColor = !color || CSS.supports('color', color);
  if (!isColor) warn(`"${color}" is not a CSS colour.`);
  if (theme && !['light', 'dark'].includes(theme))
    warn(`the theme must be light or dark, and not "${theme}".`);
  if (!agent) {
    warn('its script needs data-agent, with the key of an agent.');
    return undefined;
  }
  const names = new Map(Object.entries(page.names ?? {}));
  return {
    agent,
    url: (url ? new URL(url, location.href) : new URL('.', script?.src || location.href)).href.replace(
      /\/$/,
      '',
    ),
    token,
    color: isColor ? color : undefined,
    theme,
    position,
    say: (text, values = {}) =>
      (texts[text] ?? TEXTS[text]).replace(/\{(\w+)\}/g, (all, name: string) => String(values[name] ?? all)),
    labelOf: (key, otherwise) => names.get(key) ?? otherwise ?? wordsOf(key),
  };
}
