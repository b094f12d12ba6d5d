import { useState } from 'preact/hooks';
import { ICON_URL } from './addresses';
import { Problem } from './problem';

export function SignIn({ refused, onKey }: { refused: boolean; onKey: (key: string) => void }) {
  const [key, setKey] = useState('');
  return (
    <main class="centred">
      <form
        class="card sign-in"
        onSubmit={(event) => {
          event.preventDefault();
          onKey(key.trim());
        }}
      >
        <h1 class="brand">
          <img src={ICON_URL} alt="" /> Baton
        </h1>
        <label for="key">API key or token</label>
        <input
          id="key"
          type="password"
          autofocus
          required
          pattern="\s*[!-~]+\s*"
          autocomplete="off"
          value={key}
          onInput={(event) => setKey(event.currentTarget.value)}
        />
        {refused && <Problem text="That key was not accepted." />}
        <button class="primary">Sign in</button>
      </form>
    </main>
  );
}
