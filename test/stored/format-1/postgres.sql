

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

SET default_tablespace = '';

SET default_table_access_method = heap;

CREATE TABLE public.conversations (
    id text NOT NULL,
    version integer NOT NULL,
    owner text,
    parent text,
    agent text NOT NULL,
    status text NOT NULL,
    due_at bigint,
    wake_at bigint,
    waiting_since bigint,
    created_at bigint NOT NULL,
    updated_at bigint NOT NULL,
    body text NOT NULL
);

CREATE TABLE public.events (
    conversation_id text NOT NULL,
    seq integer NOT NULL,
    session_id text NOT NULL,
    type text NOT NULL,
    body text NOT NULL
);

CREATE TABLE public.journal (
    conversation_id text NOT NULL,
    run_id text NOT NULL,
    key text NOT NULL,
    result text
);

CREATE TABLE public.migrations (
    version integer NOT NULL
);

CREATE TABLE public.receipts (
    key text NOT NULL,
    conversation_id text NOT NULL,
    created_at bigint NOT NULL,
    body text NOT NULL,
    outcome text
);

CREATE TABLE public.sessions (
    id text NOT NULL,
    conversation_id text NOT NULL,
    email text,
    created_at bigint NOT NULL,
    body text NOT NULL
);

INSERT INTO public.conversations VALUES ('d9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 2, NULL, NULL, 'helper', 'idle', NULL, NULL, NULL, 1797622272824, 1797622272834, '{"id":"d9db9bd7-62dd-4d6c-9fe8-7bf432e12193","version":2,"owner":null,"authenticated":false,"parent":null,"agent":"helper","session":"7048522d-7f48-4758-a3d3-907bbcbc371f","status":"idle","nextActions":["user_input"],"context":{},"callers":[{"session":"7fa9d72c-ba6e-4237-9f59-035eada02131","agent":"front"}],"runs":[],"seq":4,"turn":2,"openReceipts":[],"createdAt":1797622272824,"updatedAt":1797622272834}');
INSERT INTO public.conversations VALUES ('c80d3910-4de6-4803-ae07-b02278272eb6', 3, NULL, NULL, 'shop', 'awaiting_approval', NULL, NULL, NULL, 1797622272839, 1797622272865, '{"id":"c80d3910-4de6-4803-ae07-b02278272eb6","version":3,"owner":null,"authenticated":false,"parent":null,"agent":"shop","session":"091dd0de-5329-41be-bbff-64db67a6543d","status":"awaiting_approval","nextActions":["approve","reject"],"context":{"plan":"pro"},"callers":[],"runs":[],"seq":3,"turn":2,"openReceipts":[],"createdAt":1797622272839,"updatedAt":1797622272865,"approval":{"approval_id":"ed4bcabe-3bdb-41cb-8be7-ba71cd44976b","name":"refund","arguments":{"order":7}}}');
INSERT INTO public.conversations VALUES ('1ccb456b-eb04-4615-931e-033c329ba2b2', 2, NULL, NULL, 'person', 'idle', NULL, NULL, 1797622272874, 1797622272874, 1797622272884, '{"id":"1ccb456b-eb04-4615-931e-033c329ba2b2","version":2,"owner":null,"authenticated":false,"parent":null,"agent":"person","session":"e8438239-ecda-4ba7-90b9-53e9619c85a8","status":"idle","nextActions":["user_input"],"context":{},"callers":[],"runs":[],"seq":0,"turn":2,"openReceipts":[],"createdAt":1797622272874,"updatedAt":1797622272884,"standing":{"ticket":{"since":1797622272874,"from":null,"reason":null,"claim":{"operator":null}}}}');
INSERT INTO public.conversations VALUES ('298b6e04-387b-4711-8033-ec84eb293a99', 2, NULL, NULL, 'thinker', 'working', 1797622272892, NULL, NULL, 1797622272888, 1797622272892, '{"id":"298b6e04-387b-4711-8033-ec84eb293a99","version":2,"owner":null,"authenticated":false,"parent":null,"agent":"thinker","session":"1640732b-b4b0-4a94-a983-ea36023331f0","status":"working","nextActions":[],"context":{},"callers":[],"runs":[{"id":"321b2131-1f2e-46af-838c-966b541f8e6b","session":"1640732b-b4b0-4a94-a983-ea36023331f0","origin":"1640732b-b4b0-4a94-a983-ea36023331f0","step":0,"spentSteps":1,"hops":0,"deadline":1797622572892,"trace":"00-aa41a2731fc5490f957c53fc7dc75266-b444c9914c352028-01"}],"seq":1,"turn":2,"openReceipts":[],"createdAt":1797622272888,"updatedAt":1797622272892}');

INSERT INTO public.events VALUES ('d9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 1, '7fa9d72c-ba6e-4237-9f59-035eada02131', 'message', '{"event":{"seq":1,"type":"message","agent":"front","at":"2026-12-18T19:31:12.824Z","role":"assistant","text":"Hello"},"session":"7fa9d72c-ba6e-4237-9f59-035eada02131","turn":1}');
INSERT INTO public.events VALUES ('d9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 2, '7fa9d72c-ba6e-4237-9f59-035eada02131', 'message', '{"event":{"seq":2,"type":"message","agent":"front","at":"2026-12-18T19:31:12.834Z","role":"user","text":"naïve \u0000 😀"},"session":"7fa9d72c-ba6e-4237-9f59-035eada02131","turn":2}');
INSERT INTO public.events VALUES ('d9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 3, '7fa9d72c-ba6e-4237-9f59-035eada02131', 'transfer', '{"event":{"seq":3,"type":"transfer","agent":"front","at":"2026-12-18T19:31:12.834Z","from":"front","to":"helper","kind":"start","reason":"naïve \u0000 😀"},"session":"7fa9d72c-ba6e-4237-9f59-035eada02131","turn":2,"notes":{"to":"7048522d-7f48-4758-a3d3-907bbcbc371f"}}');
INSERT INTO public.events VALUES ('d9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 4, '7048522d-7f48-4758-a3d3-907bbcbc371f', 'message', '{"event":{"seq":4,"type":"message","agent":"helper","at":"2026-12-18T19:31:12.834Z","role":"assistant","text":"Well?"},"session":"7048522d-7f48-4758-a3d3-907bbcbc371f","turn":2}');
INSERT INTO public.events VALUES ('c80d3910-4de6-4803-ae07-b02278272eb6', 1, '091dd0de-5329-41be-bbff-64db67a6543d', 'message', '{"event":{"seq":1,"type":"message","agent":"shop","at":"2026-12-18T19:31:12.844Z","role":"user","text":"refund"},"session":"091dd0de-5329-41be-bbff-64db67a6543d","turn":2}');
INSERT INTO public.events VALUES ('c80d3910-4de6-4803-ae07-b02278272eb6', 2, '091dd0de-5329-41be-bbff-64db67a6543d', 'tool_call', '{"event":{"seq":2,"type":"tool_call","agent":"shop","at":"2026-12-18T19:31:12.865Z","call_id":"i44SCqMoP","name":"refund","arguments":{"order":7}},"session":"091dd0de-5329-41be-bbff-64db67a6543d","turn":2,"notes":{"reply":"YiJv4VOHD","origin":"default","position":0}}');
INSERT INTO public.events VALUES ('c80d3910-4de6-4803-ae07-b02278272eb6', 3, '091dd0de-5329-41be-bbff-64db67a6543d', 'approval_requested', '{"event":{"seq":3,"type":"approval_requested","agent":"shop","at":"2026-12-18T19:31:12.865Z","approval_id":"ed4bcabe-3bdb-41cb-8be7-ba71cd44976b","name":"refund","arguments":{"order":7}},"session":"091dd0de-5329-41be-bbff-64db67a6543d","turn":2}');
INSERT INTO public.events VALUES ('298b6e04-387b-4711-8033-ec84eb293a99', 1, '1640732b-b4b0-4a94-a983-ea36023331f0', 'message', '{"event":{"seq":1,"type":"message","agent":"thinker","at":"2026-12-18T19:31:12.892Z","role":"user","text":"think"},"session":"1640732b-b4b0-4a94-a983-ea36023331f0","turn":2}');

INSERT INTO public.migrations VALUES (1);

INSERT INTO public.receipts VALUES ('1dadb5b8f2ec0716e8604ed9065b316a3900a708eb7ad0ca927f8adad898fdf2', '1ccb456b-eb04-4615-931e-033c329ba2b2', 1797622272874, '{"key":"1dadb5b8f2ec0716e8604ed9065b316a3900a708eb7ad0ca927f8adad898fdf2","fingerprint":"359d4cf528b57cb1130bccbebcc30f4ba0eee9bbce4135343b8d377ac4f4f429","conversation":"1ccb456b-eb04-4615-931e-033c329ba2b2","session":"e8438239-ecda-4ba7-90b9-53e9619c85a8","turn":1,"after":0}', '{"id":"1ccb456b-eb04-4615-931e-033c329ba2b2","agent":"person","session_id":"e8438239-ecda-4ba7-90b9-53e9619c85a8","status":"idle","next_actions":["user_input"],"context":{}}');

INSERT INTO public.sessions VALUES ('7fa9d72c-ba6e-4237-9f59-035eada02131', 'd9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 'ada@example.com', 1797622272824, '{"id":"7fa9d72c-ba6e-4237-9f59-035eada02131","conversation":"d9db9bd7-62dd-4d6c-9fe8-7bf432e12193","agent":"front","kind":"flow","user":{"email":"ada@example.com","firstname":"Ada","lastname":"Lovelace"},"state":{"state":"away","data":{},"actor":"user","input":"naïve \u0000 😀","taskError":null,"anchor":{"state":"hello","data":{}}},"reply":{"moved":true},"createdAt":1797622272824}');
INSERT INTO public.sessions VALUES ('7048522d-7f48-4758-a3d3-907bbcbc371f', 'd9db9bd7-62dd-4d6c-9fe8-7bf432e12193', 'ada@example.com', 1797622272834, '{"id":"7048522d-7f48-4758-a3d3-907bbcbc371f","conversation":"d9db9bd7-62dd-4d6c-9fe8-7bf432e12193","agent":"helper","kind":"flow","user":{"email":"ada@example.com","firstname":"Ada","lastname":"Lovelace"},"state":{"state":"ask","data":{"topic":"naïve \u0000 😀"},"actor":"assistant","input":"","taskError":null},"reply":{"text":"Well?"},"createdAt":1797622272834}');
INSERT INTO public.sessions VALUES ('091dd0de-5329-41be-bbff-64db67a6543d', 'c80d3910-4de6-4803-ae07-b02278272eb6', NULL, 1797622272839, '{"id":"091dd0de-5329-41be-bbff-64db67a6543d","conversation":"c80d3910-4de6-4803-ae07-b02278272eb6","agent":"shop","kind":"routine","user":null,"state":{"hasCalled":true,"queue":[{"id":"i44SCqMoP","name":"refund","arguments":{"order":7},"needsApproval":true}]},"reply":{"text":"Approve refund with {\"order\":7}?"},"createdAt":1797622272839}');
INSERT INTO public.sessions VALUES ('e8438239-ecda-4ba7-90b9-53e9619c85a8', '1ccb456b-eb04-4615-931e-033c329ba2b2', NULL, 1797622272874, '{"id":"e8438239-ecda-4ba7-90b9-53e9619c85a8","conversation":"1ccb456b-eb04-4615-931e-033c329ba2b2","agent":"person","kind":"human","user":null,"state":{"since":1797622272874,"unclaimedAt":1797622272874,"from":null,"reason":null,"claim":{"operator":null}},"reply":{"text":""},"createdAt":1797622272874}');
INSERT INTO public.sessions VALUES ('1640732b-b4b0-4a94-a983-ea36023331f0', '298b6e04-387b-4711-8033-ec84eb293a99', NULL, 1797622272888, '{"id":"1640732b-b4b0-4a94-a983-ea36023331f0","conversation":"298b6e04-387b-4711-8033-ec84eb293a99","agent":"thinker","kind":"routine","user":null,"state":{},"reply":{"text":""},"createdAt":1797622272888}');

ALTER TABLE ONLY public.conversations
    ADD CONSTRAINT conversations_pkey PRIMARY KEY (id);

ALTER TABLE ONLY public.events
    ADD CONSTRAINT events_pkey PRIMARY KEY (conversation_id, seq);

ALTER TABLE ONLY public.journal
    ADD CONSTRAINT journal_pkey PRIMARY KEY (conversation_id, run_id, key);

ALTER TABLE ONLY public.migrations
    ADD CONSTRAINT migrations_pkey PRIMARY KEY (version);

ALTER TABLE ONLY public.receipts
    ADD CONSTRAINT receipts_pkey PRIMARY KEY (key);

ALTER TABLE ONLY public.sessions
    ADD CONSTRAINT sessions_pkey PRIMARY KEY (id);

CREATE INDEX conversations_at_desk ON public.conversations USING btree (waiting_since, id) WHERE (waiting_since IS NOT NULL);

CREATE INDEX conversations_by_age ON public.conversations USING btree (created_at, id);

CREATE INDEX conversations_by_owner ON public.conversations USING btree (owner, created_at, id) WHERE (owner IS NOT NULL);

CREATE INDEX conversations_by_parent ON public.conversations USING btree (parent) WHERE (parent IS NOT NULL);

CREATE INDEX conversations_due ON public.conversations USING btree (due_at) WHERE (due_at IS NOT NULL);

CREATE INDEX conversations_to_wake ON public.conversations USING btree (wake_at) WHERE (wake_at IS NOT NULL);

CREATE INDEX receipts_by_age ON public.receipts USING btree (created_at);

CREATE INDEX receipts_by_conversation ON public.receipts USING btree (conversation_id);

CREATE INDEX sessions_by_conversation ON public.sessions USING btree (conversation_id);

CREATE INDEX sessions_by_email ON public.sessions USING btree (email, created_at) WHERE (email IS NOT NULL);

