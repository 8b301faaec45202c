def test_a_list_that_cannot_be_read_advises_no_option_that_its_command_lacks(tmp_path):
    net = Network(tmp_path / "net.zarr")
    net.run([("a", "b")])
    (path := tmp_path / "list.csv").write_bytes(b"node,community\na\x81\xff,1\n")
    for call in (lambda: net.forget(from_=path), lambda: net.score(path)):
        with pytest.raises(InputError, match=r"as a CSV file in UTF-8\.$"):
            call()
