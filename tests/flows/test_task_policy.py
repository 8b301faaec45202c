import logging

from dircomm.flows.task_policy import log


def test_the_plugin_respects_a_level_that_the_user_sets_later(caplog):
    log.info("before")
    with caplog.at_level(logging.INFO, "dircomm"):
        log.info("after")
    assert caplog.messages == ["after"]
