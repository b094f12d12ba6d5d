models:
  default: { model: mock, base_url: '${MOCK_URL}', stream: false }
  slow: { model: mock, base_url: '${MOCK_URL}/slow' }
  streaming: { model: mock, base_url: '${MOCK_URL}' }
