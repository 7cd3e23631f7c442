import signal
import threading
import time

from sls_runtime.mailbox import Mailbox


def test_items_come_in_order_and_once():
    box = Mailbox()
    threading.Thread(target=lambda: [box.put(number) for number in range(1000)]).start()
    taken = []
    while len(taken) < 1000:
        taken += box.take_all(1)
    assert taken == list(range(1000)) and not box


def test_a_handler_that_outlasts_the_time_out():
    box = Mailbox()
    before = signal.signal(signal.SIGUSR1, lambda *_: time.sleep(0.5))
    sender = threading.Timer(0.05, signal.pthread_kill, [threading.get_ident(), signal.SIGUSR1])
    rescue = threading.Timer(60, box.put, ["late"])
    try:
        sender.start()
        rescue.start()
        assert box.take_all(0.3) == []
    finally:
        sender.join()
        rescue.cancel()
        signal.signal(signal.SIGUSR1, before)
