.format 1
frame:
    load r1, in_gnss_latitude
    store r1, out_latitude
    load r1, in_gnss_longitude
    store r1, out_longitude
    load r1, in_gnss_valid
    store r1, out_valid
    publish
    wait
