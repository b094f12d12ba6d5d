invoker: { type: http, url: '${OPENAI_BASE_URL}/pay' }
