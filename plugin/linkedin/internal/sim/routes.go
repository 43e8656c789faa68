package sim

// routes lists the API by path shape and Rest.li method.
func routes() map[string]route {
	const (
		write     = "w_member_social w_organization_social"
		read      = "r_member_social r_organization_social"
		pageWrite = "w_organization_social"
		feedWrite = "w_member_social_feed w_organization_social_feed"
		feedRead  = "r_member_social_feed r_organization_social_feed"
		admin     = "rw_organization_admin"
		analytics = "r_member_postAnalytics"
		actions   = "partnerApiSocialActions"
		events    = "partnerApiEventSubscriptions"
		posts     = "partnerApiPostsExternal"
	)
	return map[string]route{
		"/v2/userinfo GET_ALL": {"userinfo", "openid", (*Sim).userinfo},
		"/v2/me GET_ALL":       {"me", "r_basicprofile", (*Sim).me},

		"/rest/posts CREATE":              {posts, write, (*Sim).createPost},
		"/rest/posts FINDER-author":       {posts, read, (*Sim).findPosts},
		"/rest/posts BATCH_GET":           {posts, read, batchOf((*Sim).getPost)},
		"/rest/posts/{id} GET":            {posts, read, (*Sim).getPost},
		"/rest/posts/{id} PARTIAL_UPDATE": {posts, write, (*Sim).editPost},
		"/rest/posts/{id} DELETE":         {posts, write, (*Sim).deletePost},

		"/rest/images ACTION-initializeUpload":    {"partnerApiImagesExternal", write, initializeWhole(kindImage)},
		"/rest/images/{id} GET":                   {"partnerApiImagesExternal", pageWrite, getMedia(kindImage)},
		"/rest/documents ACTION-initializeUpload": {"partnerApiDocumentsExternal", write, initializeWhole(kindDocument)},
		"/rest/documents/{id} GET":                {"partnerApiDocumentsExternal", pageWrite, getMedia(kindDocument)},
		"/rest/videos ACTION-initializeUpload":    {"partnerApiVideosExternal", write, (*Sim).initializeVideo},
		"/rest/videos ACTION-finalizeUpload":      {"partnerApiVideosExternal", write, (*Sim).finalizeVideo},
		"/rest/videos/{id} GET":                   {"partnerApiVideosExternal", write, getMedia(kindVideo)},

		"/v2/ugcPosts CREATE":              {"ugcPosts", write, (*Sim).createUGC},
		"/v2/ugcPosts FINDER-authors":      {"ugcPosts", read, (*Sim).findUGC},
		"/v2/ugcPosts/{id} GET":            {"ugcPosts", read, (*Sim).getUGC},
		"/v2/ugcPosts/{id} DELETE":         {"ugcPosts", write, (*Sim).deleteUGC},
		"/v2/assets ACTION-registerUpload": {"assets", write, (*Sim).registerUpload},
		"/v2/assets/{id} GET":              {"assets", write, (*Sim).getAsset},

		"/rest/organizationAcls FINDER-roleAssignee": {"partnerApiOrganizationAcls", admin, (*Sim).findRoles},
		"/rest/organizations/{id} GET":               {"partnerApiOrganizations", admin, (*Sim).getPage},
		"/rest/organizations BATCH_GET":              {"partnerApiOrganizations", admin, batchOf((*Sim).getPage)},
		"/rest/organizations FINDER-vanityName":      {"partnerApiOrganizations", admin, (*Sim).findPage},
		"/rest/organizationsLookup BATCH_GET":        {"partnerApiOrganizationsLookup", admin, batchOf((*Sim).lookUpPage)},
		"/rest/networkSizes/{id} GET":                {"partnerApiNetworkSizes", admin, (*Sim).networkSize},

		"/rest/socialActions/{id} GET":                  {actions, feedRead, (*Sim).socialActions},
		"/rest/socialActions/{id}/comments CREATE":      {actions, feedWrite, (*Sim).createComment},
		"/rest/socialActions/{id}/comments GET_ALL":     {actions, feedRead, (*Sim).listComments},
		"/rest/socialActions/{id}/comments/{id} DELETE": {actions, feedWrite, (*Sim).deleteComment},
		"/v2/socialActions/{id} GET":                    {"socialActions", read, (*Sim).socialActions},
		"/v2/socialActions/{id}/comments CREATE":        {"socialActions", write, (*Sim).createComment},
		"/v2/socialActions/{id}/comments GET_ALL":       {"socialActions", read, (*Sim).listComments},
		"/v2/socialActions/{id}/comments/{id} DELETE":   {"socialActions", write, (*Sim).deleteComment},

		"/rest/reactions CREATE":             {"partnerApiReactions", feedWrite, (*Sim).createReaction},
		"/rest/reactions/{id} DELETE":        {"partnerApiReactions", feedWrite, (*Sim).deleteReaction},
		"/rest/reactions/{id} FINDER-entity": {"partnerApiReactions", feedRead, (*Sim).findReactions},
		"/rest/socialMetadata/{id} GET":      {"partnerApiSocialMetadata", feedRead, (*Sim).socialMetadata},
		"/rest/socialMetadata BATCH_GET":     {"partnerApiSocialMetadata", feedRead, batchOf((*Sim).socialMetadata)},

		"/rest/organizationalEntityShareStatistics FINDER-organizationalEntity": {"partnerApiShareStatistics", admin, (*Sim).shareStatistics},

		"/rest/memberCreatorPostAnalytics FINDER-entity": {"partnerApiMemberCreatorPostAnalytics", analytics, (*Sim).memberPostTotals},
		"/rest/memberCreatorPostAnalytics FINDER-me":     {"partnerApiMemberCreatorPostAnalytics", analytics, (*Sim).memberTotals},

		"/rest/eventSubscriptions/{id} UPDATE":                   {events, admin, (*Sim).subscribe},
		"/rest/eventSubscriptions/{id} GET":                      {events, admin, (*Sim).getSubscription},
		"/rest/eventSubscriptions/{id} DELETE":                   {events, admin, (*Sim).unsubscribe},
		"/rest/eventSubscriptions FINDER-subscriberAndEventType": {events, admin, (*Sim).findSubscriptions},
	}
}
