"""A run on browser tabs in the background, and a client that speaks for a tab as it is told to."""

import base64
import contextlib
import json
import pickle
import socket
from urllib.parse import urlsplit

import anyio.from_thread
from wsproto import ConnectionType, WSConnection, events

import simcrew as sc
from simcrew.evaluation.evaluator import Evaluator
from simcrew.optimizers.problem.rows import Labelling


class Lent:
    def __init__(self, portal, study):
        self._portal, self._study = portal, study
        self.link = self.snapshot().link

    def snapshot(self):
        return self._portal.call(self._study.snapshot)

    def stop(self):
        self._portal.call(self._study.stop)

    def result(self):
        return self._portal.call(self._study.result)


@contextlib.contextmanager
def lending(problem, optimizer, loop="asyncio", backend="browser", **arguments):
    with anyio.from_thread.start_blocking_portal(loop) as portal:
        opening = sc.open_study(problem, optimizer, backend=backend, **arguments)
        with portal.wrap_async_context_manager(opening) as study:
            yield Lent(portal, study)


class Visitor:
    """It works its tasks out in this process. `farewell` is the reason that it was given to go."""

    def __init__(self, link, problem, seed):
        parts = urlsplit(link)
        self._socket = socket.create_connection((parts.hostname, parts.port), timeout=30)
        self._connection = WSConnection(ConnectionType.CLIENT)
        self._labelling = Labelling(problem._goals.names)
        self._evaluate = Evaluator(problem, seed, say=self._note)
        self._tasks, self._text, self.farewell = [], "", None
        self.send(events.Request(parts.netloc, f"{parts.path}socket"))
        while self._connection.state.name == "CONNECTING":
            self._listen()

    def close(self):
        self._socket.close()

    def send(self, event):
        self._socket.sendall(self._connection.send(event))

    def say(self, **message):
        self.send(events.TextMessage(json.dumps(message)))

    def join(self):
        self.say(type="ready", slot=0)
        return self

    def take(self):
        """The true result of its next task, not yet sent. None once it has been told to go."""
        while not self._tasks and self.farewell is None:
            self._listen()
        if self.farewell is not None:
            return None
        number, payload = self._tasks.pop(0)
        verdict = self._evaluate(pickle.loads(base64.b64decode(payload)))
        result = {"type": "result", "slot": 0, "number": number, "seconds": 0.001}
        if isinstance(verdict, tuple):
            return result | {"outputs": self._labelling.named(verdict)}
        return result | {"fault": verdict.text[:100]}

    def work(self, most=10**9, change=lambda result: result):
        for _ in range(most):
            if (result := self.take()) is None:
                break
            self.say(**change(result))
        return self

    def last_words(self):
        while self.farewell is None:
            self._listen()
        self.close()
        return self.farewell

    def _note(self, aside):
        if hasattr(aside, "names"):
            self._labelling.others[aside.mark] = aside.names

    def _listen(self):
        data = self._socket.recv(65536)
        assert data, "the master hung up without a word"
        self._connection.receive_data(data)
        for event in self._connection.events():
            if isinstance(event, events.TextMessage):
                self._text += event.data
                if event.message_finished:
                    message, self._text = json.loads(self._text), ""
                    self._hear(message)

    def _hear(self, message):
        self._tasks += message.get("tasks", ())
        self.farewell = message.get("reason")
        if message["type"] == "ping":
            self.say(type="pong")
